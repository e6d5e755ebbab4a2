// The lesson's card: answers kept in this browser, a clicker's keys, and what a tap should bring into view.

import { $, all, handlers, send } from "./channel.js";
import { stored } from "./storage.js";

const ANSWERS = "kriging-explorer-answers", OFFERED = "kriging-explorer-offered";
const PLACES = "kriging-explorer-places", LATEST = "kriging-explorer-latest";
const TURNS = { PageDown: true, PageUp: false };

/** The card is replaced whole, so what the student has done to it is carried over. */
let seen = { step: null, scrolled: 0, draft: null, answered: false };

/**
 * Present starts every step unanswered, whatever a rehearsal has left. What is answered in it is stored too, but
 * never over an answer from `before`.
 */
let presenting = null;

const applied = (kept, changes) => Object.fromEntries(Object.entries({ ...kept, ...changes }).filter(([, answer]) => answer !== null));
const tell = () => send("lesson_answers", presenting?.answers ?? stored("localStorage", ANSWERS), presenting ? {} : places());

function followPresent() {
  if (document.documentElement.classList.contains("presenting") === (presenting !== null)) return;
  presenting = presenting ? null : { answers: {}, before: stored("localStorage", ANSWERS) ?? {} };
  seen.draft = null;
  tell();
}

const openBox = () => $("#lesson [name=typed]:enabled");
const typed = () => openBox()?.value ?? "";

/** The step that each lesson has reached, by the lesson's key. */
export const places = () => stored("localStorage", PLACES) ?? {};

/** The lesson that was left last, if it is part done: its key, name, title and step. */
export function unfinished() {
  const latest = stored("localStorage", LATEST);
  return latest?.step > 1 ? latest : null;
}

function dismissOffer() {
  $("#offer").hidden = true;
  stored("localStorage", OFFERED, true);
}

/** Beside each lesson in the menu, how many of its questions have been answered. */
function showProgress() {
  const kept = stored("localStorage", ANSWERS) ?? {};
  for (const button of all("#lessons-menu [data-questions]")) {
    const keys = button.dataset.questions.split(" "), count = keys.filter((key) => kept[key]?.last || kept[key]?.shown).length;
    button.dataset.progress = count === 0 ? "" : count === keys.length ? "✓" : `${count}/${keys.length}`;
  }
}

Object.assign(handlers, {
  /** Only these entries change, so two tabs do not undo each other's. Null removes one. */
  answers(changed) {
    if (presenting) presenting.answers = applied(presenting.answers, changed);
    const lasting = Object.entries(changed).filter(([key]) => !presenting?.before[key]);
    stored("localStorage", ANSWERS, applied(stored("localStorage", ANSWERS), Object.fromEntries(lasting)));
    showProgress();
  },
  lesson_place(place) {
    stored("localStorage", PLACES, { ...places(), [place.key]: place.step });
    stored("localStorage", LATEST, place);
  },
  lesson_opened() {
    if ($("#notice").className === "problem") $("#notice").hidden = true;
    dismissOffer();
  },
});

/** On a small screen the choices may lie below the words that are in view. */
function hintAtMore() {
  const last = all("#lesson .body > :not(.aside)").at(-1), bottom = (element) => element.getBoundingClientRect().bottom;
  $("#lesson").classList.toggle("more", last !== undefined && bottom(last) > bottom(last.parentElement) + 8);
  const asking = $("#lesson :is(.choices, .typed)");
  seen.asked ||= asking === null || bottom(asking) <= bottom(asking.parentElement) + 8;
  $("#lesson").classList.toggle("unseen", !seen.asked);
}

function afterDrawing() {
  const body = $("#lesson .body"), answer = $("#lesson .answer"), box = openBox();
  if (body === null) {
    seen.step = null;
    return;
  }
  if (body.dataset.step !== seen.step) {
    seen = { step: body.dataset.step, scrolled: 0, draft: null, answered: answer !== null };
    $("#lesson").scrollIntoView({ block: "start" });
  }
  body.scrollTop = seen.scrolled;
  if (box !== null && seen.draft !== null) box.value = seen.draft;
  if (box !== null && seen.caret) {
    box.focus({ preventScroll: true });
    box.setSelectionRange(...seen.caret);
  }
  if (answer !== null && !seen.answered) answer.scrollIntoView({ block: "nearest" });
  else if (seen.chose) $("#lesson .onward")?.scrollIntoView({ block: "nearest" });
  Object.assign(seen, { answered: answer !== null, chose: false, scrolled: body.scrollTop });
}

/** What is typed is kept at once, though only Enter commits the student to it. */
function onTyping(box) {
  const button = $("#lesson .enter"), noted = (button.dataset.noted ??= button.ariaPressed) === "true" && box.value === box.defaultValue;
  Object.assign(button, { textContent: noted ? "Noted" : "Enter", ariaPressed: noted });
  Object.assign(seen, { draft: box.value, caret: [box.selectionStart, box.selectionEnd] });
  send("lesson_draft", seen.step, box.value);
}

/** The browser's own `confirm` is refused in another site's frame. */
export function confirmed(question, yes) {
  const dialog = document.body.appendChild(Object.assign(document.createElement("dialog"), { id: "confirm" }));
  dialog.innerHTML = `<p></p><form><button type="button" autofocus>Cancel</button><button type="button" class="primary"></button></form>`;
  const [no, go] = dialog.querySelectorAll("button");
  [dialog.firstChild.textContent, go.textContent] = [question, yes];
  dialog.addEventListener("close", () => dialog.remove());
  dialog.showModal();
  return new Promise((resolve) => {
    no.addEventListener("click", () => dialog.close());
    go.addEventListener("click", () => { dialog.close(); resolve(); });
  });
}

function onClick(event) {
  const button = event.target.closest("[data-action]"), action = button?.dataset.action, box = openBox();
  if (event.target.matches(".to-question")) return $("#lesson :is(.choices, .typed)").scrollIntoView({ block: "end" });
  if (event.target.matches(".sign") && box) {
    box.value = /^[-−]/.test(box.value) ? box.value.slice(1) : `-${box.value}`;
    box.focus();
    return onTyping(box);
  }
  if (action === "lesson_answer") button.dataset.arg = typed();
  seen.chose = action === "lesson_choose";
  if (action !== "lesson_restart") return;
  event.stopPropagation();
  button.closest("details").open = false;
  confirmed(button.dataset.confirm, "Clear them").then(() => {
    seen.draft = null;
    if (openBox()) openBox().value = "";
    send(action);
  });
}

/** At the plain address, a student who is part way through a lesson is offered the rest of it. */
function makeOffer() {
  const offer = $("#offer"), latest = location.hash ? null : unfinished(), button = offer.querySelector(".primary");
  offer.hidden = Boolean(stored("localStorage", OFFERED)) || location.hash.includes("lesson=");
  offer.querySelector(".dismiss").addEventListener("click", dismissOffer);
  if (!latest?.name || button === null) return;
  offer.querySelector("p").textContent = `You stopped at step ${latest.step} of “${latest.title}”.`;
  offer.querySelector(".dismiss").addEventListener("click", () => stored("localStorage", LATEST, null));
  [button.textContent, button.dataset.arg, offer.hidden] = ["Continue the lesson", latest.name, false];
}

function onKey(event) {
  if (!(event.key in TURNS) || $("#lesson").childElementCount === 0 || $("dialog[open]")) return;
  if (event.ctrlKey || event.metaKey || event.altKey || event.shiftKey) return;
  event.preventDefault();
  event.stopPropagation(); // a slider that has the focus would move too
  if (!event.repeat) send("lesson_turn", TURNS[event.key], typed());
}

/** After the page's hello: the server answers an earlier command with the address of its opening scene. */
export function startLessons() {
  const card = $("#lesson");
  tell();
  showProgress();
  window.addEventListener("storage", (event) => event.key === ANSWERS && (tell(), showProgress()));
  window.addEventListener("keydown", onKey, true);
  new MutationObserver(afterDrawing).observe(card, { childList: true });
  new MutationObserver(hintAtMore).observe(card, { childList: true });
  if ($("#own-lessons")) new MutationObserver(showProgress).observe($("#own-lessons"), { childList: true });
  new MutationObserver(followPresent).observe(document.documentElement, { attributeFilter: ["class"] });
  new ResizeObserver(hintAtMore).observe(card);
  card.addEventListener("scroll", hintAtMore, true);
  card.addEventListener("scroll", (event) => { seen.scrolled = event.target.scrollTop; }, true);
  card.addEventListener("input", ({ target }) => onTyping(target));
  document.addEventListener("pointerdown", ({ target }) => { if (target !== openBox()) seen.caret = null; }, true);
  card.addEventListener("submit", (event) => {
    event.preventDefault();
    Object.assign(seen, { chose: true, caret: null });
    send("lesson_choose", typed() || " ");
  });
  card.addEventListener("click", onClick);
  makeOffer();
}
