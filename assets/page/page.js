// Buttons, tabs and shortcuts. A button names its command in data-action, and any argument in data-arg.

import { nameWidgets, paintQuickly } from "./bokeh.js";
import { $, all, clearOldNotice, connect, disconnect, handlers, send } from "./channel.js";
import { paste, pick, sayHello, startFiles } from "./files.js";
import { lastTab, startLayout } from "./layout.js";
import { startLessons } from "./lesson.js";
import { startTools } from "./pointer.js";
import { stored } from "./storage.js";
import { startTable } from "./table.js";

/** Buttons that the browser answers by itself. */
const local = {
  open: (role) => pick(role),
  dialog: (id) => document.getElementById(id).showModal(),
  hide_notice() { $("#notice").hidden = true; },
  undo_notice() {
    local.hide_notice();
    send("undo");
  },
  tab: (name, button) => send("tab", lastTab[button.dataset.group] ?? name),
  enlarge: (name) => send("enlarge", $(".enlarged") ? "" : name),
  pasted() {
    $("#paste").close();
    paste($("#paste textarea").value);
  },
  share() {
    $("#share-values input").checked = false;
    send("link", false);
  },
  copy(_, button) {
    $("#share-link input").select();
    document.execCommand("copy"); // the clipboard API is not there for a class served over plain http
    button.textContent = "Copied";
    setTimeout(() => { button.textContent = "Copy"; }, 2000);
  },
  present() {
    const large = document.documentElement.classList.toggle("presenting");
    $("[data-action=present]").ariaPressed = large;
    stored("sessionStorage", "kriging-explorer-presenting", large);
    send("present", large);
  },
};

function onClick(event) {
  const button = event.target.closest?.("[data-action]");
  for (const menu of all(".menu[open]")) if (button || !menu.contains(event.target)) menu.open = false;
  if (!button) return;
  if ($("[name=tool]:checked").value === "corner") handlers.tool("samples");
  const { action, arg } = button.dataset;
  if (action in local) local[action](arg, button);
  else send(action, ...(arg === undefined ? [] : [arg]));
}

function onKey(event) {
  if (event.key === "Escape") {
    const nothingOpen = !$(".menu[open], dialog[open], [value=corner]:checked");
    if (nothingOpen && $(".enlarged")) local.enlarge();
    else if (nothingOpen && $(".presenting")) local.present();
    for (const menu of all(".menu[open]")) menu.open = false;
  }
  if (event.key === "Enter") clearOldNotice();
  if (!(event.ctrlKey || event.metaKey) || event.composedPath()[0].matches?.("input[type=text], textarea")) return;
  const command = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
  if (command === undefined) return;
  event.preventDefault();
  send(command);
}

/** The server holds the axes still while a point or a slider is held. */
function watchPresses() {
  let held = false;
  document.addEventListener("pointerdown", (event) => {
    if (!event.target.closest?.("#messages")) clearOldNotice();
    held = event.button === 0 && event.composedPath().some((node) => node.matches?.(".plot.live, .noUi-target"));
    if (held) send("press", true);
  }, true);
  const release = (event) => {
    if (event.type === "blur" && event.target !== window) return;
    if (held) send("press", false);
    held = false;
  };
  for (const type of ["pointerup", "pointercancel", "blur"]) window.addEventListener(type, release, true);
}

export async function start(inbox, outbox) {
  paintQuickly();
  let naming;
  connect(inbox, outbox, () => {
    clearTimeout(naming);
    naming = setTimeout(nameWidgets, 300); // once new widgets have been drawn
  });
  startLayout();
  startTools();
  startFiles();
  watchPresses();
  document.addEventListener("click", onClick);
  document.addEventListener("keydown", onKey, true);
  $("#source").addEventListener("change", local.hide_notice);
  await sayHello();
  startLessons();
  startTable();
  const more = () => $("#more").open && send("more");
  $("#more").addEventListener("toggle", more);
  more();
  if (stored("sessionStorage", "kriging-explorer-presenting")) local.present();
}

/** The address and the tab's stash hold the scene, so a reload brings it back once the server answers. */
export async function connectionLost() {
  disconnect();
  $("#lost").hidden = false;
  for (let wait = 1000; ; wait = Math.min(1.3 * wait, 5000)) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    const answer = await fetch("page/logo.svg", { cache: "no-store" }).catch(() => null);
    if (answer?.ok) return location.reload();
  }
}
