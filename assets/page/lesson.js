// The lesson's card: answers kept in this browser, a clicker's keys, and what a tap should bring into view.

import { $, all, handlers, send } from "./channel.js";
import { stored } from "./files.js";

const ANSWERS = "kriging-explorer-answers", OFFERED = "kriging-explorer-offered";
const TURNS = { PageDown: true, PageUp: false };

/** The card is replaced whole, so what the student has done to it is carried over. */
let seen = { step: null, scrolled: 0, draft: null, answered: false };

const typed = () => $("#lesson .number input:enabled")?.value ?? "";

function dismissOffer() {
  $("#offer").hidden = true;
  stored("localStorage", OFFERED, true);
}

/** Beside each lesson in the menu, how many of its questions have been answered. */
function showProgress() {
  const keys = Object.keys(stored("localStorage", ANSWERS) ?? {});
  for (const button of all("#lessons-menu [data-lesson]")) {
    const count = keys.filter((key) => key.startsWith(button.dataset.lesson)).length;
    button.dataset.progress = count === 0 ? "" : count >= button.dataset.questions ? "✓" : `${count}/${button.dataset.questions}`;
  }
}

Object.assign(handlers, {
  /** Only these entries change, so two tabs do not undo each other's. Null removes one. */
  answers(changed) {
    const kept = Object.entries({ ...stored("localStorage", ANSWERS), ...changed });
    stored("localStorage", ANSWERS, Object.fromEntries(kept.filter(([, answer]) => answer !== null)));
    showProgress();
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
}

function afterDrawing() {
  const body = $("#lesson .body"), answer = $("#lesson .answer"), box = $("#lesson .number input:enabled");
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
  if (answer !== null && !seen.answered) answer.scrollIntoView({ block: "nearest" });
  else if (seen.chose) $("#lesson .onward")?.scrollIntoView({ block: "nearest" });
  Object.assign(seen, { answered: answer !== null, chose: false, scrolled: body.scrollTop });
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
  const card = $("#lesson"), tell = () => send("lesson_answers", stored("localStorage", ANSWERS));
  tell();
  showProgress();
  window.addEventListener("storage", (event) => event.key === ANSWERS && (tell(), showProgress()));
  window.addEventListener("keydown", onKey, true);
  new MutationObserver(afterDrawing).observe(card, { childList: true });
  new MutationObserver(hintAtMore).observe(card, { childList: true });
  new ResizeObserver(hintAtMore).observe(card);
  card.addEventListener("scroll", hintAtMore, true);
  card.addEventListener("scroll", (event) => { seen.scrolled = event.target.scrollTop; }, true);
  card.addEventListener("input", (event) => { seen.draft = event.target.value; });
  card.addEventListener("submit", (event) => {
    event.preventDefault();
    seen.chose = true;
    send("lesson_choose", typed() || " ");
  });
  card.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-action]"), action = button?.dataset.action;
    if (action === "lesson_answer") button.dataset.arg = typed();
    if (action === "lesson_restart") seen.step = null;
    seen.chose = action === "lesson_choose";
  });
  $("#offer").hidden = Boolean(stored("localStorage", OFFERED)) || location.hash.includes("lesson=");
  $("#offer .dismiss").addEventListener("click", dismissOffer);
}
