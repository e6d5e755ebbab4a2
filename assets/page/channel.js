// Commands to the server, and its messages back. The other half is explorer/app/server/channel.py.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

const UNHEARD = 2;
const READABLE = 120; // milliseconds that words stay as they are while a point or a slider is held

/** One function for each kind of message. */
export const handlers = {
  heard(count) {
    heard = count;
    if (heldMove !== null) sendMove(...heldMove);
  },
  html(elements) {
    rewrite(Object.entries(elements).map(([id, html]) => [id, () => fill(document.getElementById(id), html)]));
    if ("lesson" in elements) document.documentElement.classList.toggle("teaching", elements.lesson !== "");
  },
  status({ busy, label, done }) {
    working = busy;
    if (!busy) writeAll();
    $("#progress").hidden = label === null;
    $("#progress span").textContent = label;
    $("#progress progress").value = done ?? 0;
  },
  hide_notice() {
    if ($("#notice").className === "problem") $("#notice").hidden = true;
  },
  notice({ text, kind, undo }) {
    const box = $("#notice");
    Object.assign(box, { hidden: false, className: kind });
    box.firstChild.textContent = text;
    box.querySelector("[data-action=undo_notice]")?.toggleAttribute("hidden", !undo);
    noticed = performance.now();
    toldOfLoss = undo;
    clearTimeout(fading);
    if (kind === "news") fading = setTimeout(() => { box.hidden = true; }, undo ? 15000 : 7000);
  },
};

let post = null, heldMove = null, sent = 0, heard = 0, working = true, noticed = 0, toldOfLoss = false, fading;

let pressed = false, writtenAt = 0, lastWords;
const unwritten = new Map();

function writeAll() {
  clearTimeout(lastWords);
  writtenAt = performance.now();
  for (const write of unwritten.values()) write();
  unwritten.clear();
}

/** Takes pairs of a place and a function that writes there. Words cost a layout, so under a drag they change less often than plots. */
export function rewrite(changes) {
  for (const [place, write] of changes) unwritten.set(place, write);
  if (!pressed || performance.now() - writtenAt >= READABLE) return writeAll();
  clearTimeout(lastWords);
  lastWords = setTimeout(writeAll, READABLE);
}

/** The keyboard keeps its place when the element that had it is replaced. */
function fill(element, html) {
  const active = element.contains(document.activeElement) ? document.activeElement : null;
  element.innerHTML = html;
  if (active === null) return;
  const twins = [...element.querySelectorAll(`${active.tagName}:enabled`)];
  const same = (other) => other.name === active.name && other.textContent === active.textContent;
  (twins.find(same) ?? element.querySelector(".primary"))?.focus({ preventScroll: true });
}

function showBusy() {
  const busy = String(working || heard < sent);
  if (document.body.ariaBusy !== busy) document.body.ariaBusy = busy;
}

/** A move that the next one replaces. While the server is behind, only the newest is kept for it. */
export function sendMove(...command) {
  heldMove = null;
  if (sent - heard < UNHEARD) send(...command);
  else heldMove = command;
}

export function send(...command) {
  if (command[0] === "undo" && toldOfLoss) $("#notice").hidden = true; // what it set aside may be back
  if (command[0] === "press") pressed = command[1];
  if (post === null) return;
  if (heldMove !== null) post(++sent, heldMove);
  heldMove = null;
  post(++sent, command);
  showBusy();
}

/** A complaint goes once the user has had time to read it and has moved on. So does Undo, which would then undo another step. */
export function clearOldNotice() {
  $("[data-action=undo_notice]")?.toggleAttribute("hidden", true);
  if (performance.now() - noticed > 1500) handlers.hide_notice();
}

export function receive(message) {
  for (const [kind, content] of Object.entries(message)) handlers[kind](content);
  showBusy();
}

/** `listener` gets each command with its number. A published lesson has one of its own, in place of a server. */
export function sendTo(listener) {
  post = listener;
}

export function connect(inbox, outbox, onRest) {
  sendTo((count, command) => { inbox.tags = [count, JSON.stringify(command)]; });
  outbox.properties.tags.change.connect(() => {
    receive(JSON.parse(outbox.tags[1]));
    if (!working) onRest();
  });
}

export const disconnect = () => sendTo(null);
