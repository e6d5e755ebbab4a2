// A published page. It answers the commands that the lesson's card would send to a server.

import { paintQuickly } from "../bokeh.js";
import { $, all, receive, send, sendTo } from "../channel.js";
import { download } from "../downloads.js";
import { places, startLessons, unfinished } from "../lesson.js";
import { UNANSWERED, carriedOver, drafted, handIn, isAnswer, isChosen, recorded } from "./answers.js";
import { handInHomework, watchDoor } from "./homework.js";
import { Player, load } from "./player.js";

const SLOW = 400; // milliseconds of waiting, after which the page says that it is loading

const course = JSON.parse($("#course")?.textContent ?? "null"), slider = $("#stop");
const formerly = JSON.parse($("#formerly").textContent), homework = course?.homework;
const embedded = new URLSearchParams(location.search).has("embed");
let answers = {}, place = 0, player = null, queue = Promise.resolve();

const answer = () => answers[player.step.question.key] ?? UNANSWERED;
const pageOf = (name) => `lesson-${name}.html`;
const stepInAddress = () => +new URLSearchParams(location.hash.slice(1)).get("step") || 1;
const isSettled = () => answer().shown || (isChosen(answer()) && player.step.question.final);
const picture = () => player.step[isChosen(answer()) ? "open" : "covered"][slider.valueAsNumber];

/** At once if the picture has arrived, and else by a command that waits for it. */
function move(stop = slider.valueAsNumber) {
  slider.value = stop;
  slider.ariaValueText = $("#track output").textContent = player.step.control.readings[stop];
  if (player.has(picture())) player.show(picture());
  else send("draw");
}

function touched(stop) {
  if (player?.document === undefined) return;
  if (!player.touched) player.fetchAhead(Infinity);
  player.touched = true;
  move(stop);
}

/** A link in a lesson's words is meant for the live page. It leads to this site's own lesson if there is one. */
function redirect(link) {
  const fragment = link.getAttribute("href"), parts = new URLSearchParams(fragment.slice(1));
  if (course.built_in.includes(parts.get("lesson")) && !parts.has("scene")) link.href = `${pageOf(parts.get("lesson"))}#step=${+parts.get("step") || 1}`;
  else if (course.app) Object.assign(link, { href: course.app + fragment, target: "_blank", rel: "noopener" });
  else link.replaceWith(...link.childNodes);
}

function showCard() {
  const { cards, question } = player.step, { given, shown, right } = answer(), link = course.steps[place - 1].live;
  const entry = !isChosen(answer()) || given === "" ? "" : question.kind === "choice" ? given : "#";
  const card = cards[`${entry} ${shown} ${right}`] ?? cards[" false null"];
  const holder = Object.assign(document.createElement("template"), { innerHTML: card }), part = (selector) => holder.content.querySelector(selector);
  if (part("[name=typed]")) part("[name=typed]").defaultValue = given;
  [...part(".steps").children].forEach((button, i) => {
    const kept = answers[course.steps[i].key];
    button.classList.toggle("done", Boolean(kept?.last || kept?.shown));
  });
  holder.content.querySelectorAll("a[href^='#']").forEach(redirect);
  part("[data-action=lesson_explore]")?.parentElement.remove();
  if (link) {
    const line = part(".body").appendChild(Object.assign(document.createElement("p"), { className: "aside" }));
    line.append(Object.assign(document.createElement("a"), { href: link, target: "_blank", rel: "noopener", textContent: "Open in the live explorer" }));
  }
  receive({ html: { lesson: holder.innerHTML } });
  const finished = place === course.steps.length && (shown || !question.explained) && !homework;
  if (!embedded) receive({ lesson_place: { key: course.key, title: course.title, step: finished ? 1 : place } });
}

function showControl({ label, readings, start, end }) {
  slider.max = readings.length - 1;
  slider.value = answer().shown ? end : start;
  $("#track label").textContent = label || "The change";
  $("#track").hidden = readings.length < 2;
  $("#track").classList.toggle("two", readings.length === 2);
  $("#bar").hidden = false;
}

async function open(wanted) {
  const number = wanted - 1 in course.steps ? wanted : 1, step = await load(course.steps[number - 1].script);
  if (number !== wanted) receive({ notice: { text: `This lesson has steps 1 to ${course.steps.length}, and no step ${wanted}.`, kind: "news" } });
  player?.close();
  [place, player] = [number, new Player(step, touched)];
  showControl(step.control);
  showCard();
  await player.open();
  move();
  player.fetchAhead();
}

/** Here and in the browser's store. Null removes an answer. */
function change(changes) {
  answers = Object.fromEntries(Object.entries({ ...answers, ...changes }).filter(([, kept]) => kept !== null));
  if (Object.keys(changes).length > 0) receive({ answers: changes });
}

function keep(given, shown) {
  if (answer().shown) return;
  const { question } = player.step;
  change({ [question.key]: recorded(question, course.title, place, answer(), isSettled() ? answer().given : given, shown) });
  showCard();
}

/** On the list of lessons, a link to where the student stopped. */
function offerToContinue(offer) {
  const latest = unfinished(), link = all("#lessons-menu a").find(({ dataset }) => dataset.lesson === latest?.key);
  if (link === undefined) return;
  Object.assign(offer, { hidden: false, href: link.href, textContent: `Continue “${latest.title}” at step ${latest.step}` });
}

/** The commands of explorer/app/commands/lessons.py, and the page's own. */
const commands = {
  async draw() {
    while (!player.has(picture())) await player.fetch(picture());
    player.show(picture());
  },
  address: () => (stepInAddress() === place ? null : open(stepInAddress())),
  lesson(name) { location.href = pageOf(name); },
  lesson_close() { location.href = "index.html"; },
  lesson_step(number) {
    if (!(number - 1 in course.steps)) return;
    if (+number !== place) location.hash = `step=${number}`;
    return open(+number);
  },
  lesson_choose(given) {
    keep(given, false);
    move();
  },
  lesson_draft(key, typed) {
    const { question } = player.step;
    if (key === question.key && !isSettled()) change({ [key]: drafted(question, course.title, place, answer(), typed) });
  },
  lesson_answer(typed = "") {
    if (homework) return;
    const { start, end } = player.step.control;
    keep(typed || answer().given, true);
    move(end === start ? undefined : end);
  },
  lesson_turn(forward, typed) {
    if (forward && player.step.question.explained && !answer().shown) return commands.lesson_answer(typed);
    if (embedded) return;
    if (forward && place === course.steps.length && course.following) return commands.lesson(course.following);
    return commands.lesson_step(place + (forward ? 1 : -1));
  },
  lesson_draw: () => touched((slider.valueAsNumber + 1) % player.step.open.length),
  lesson_answers(kept) {
    answers = Object.fromEntries(Object.entries(kept ?? {}).filter(([, given]) => isAnswer(given)));
    change(carriedOver(answers, formerly));
    if (player === null) return;
    showCard();
    move();
  },
  lesson_save() {
    if (homework) return void handInHomework(homework, (step) => answers[course.steps[step - 1].key]?.given ?? "");
    if (Object.keys(answers).length === 0) throw new RangeError("There are no answers to save yet: answer a lesson's question first.");
    download({ name: "kriging-answers.csv", text: handIn(Object.values(answers)) });
  },
  lesson_restart() {
    const own = (key) => key === course.key || formerly[key] === course.key;
    change(Object.fromEntries(Object.keys(answers).filter((key) => own(key.split(".")[0])).map((key) => [key, null])));
    return commands.lesson_step(embedded ? place : 1);
  },
  glossary: () => $("#glossary").showModal(),
  hide_notice() { $("#notice").hidden = true; },
};

/** One at a time, in order. A RangeError is something to tell the student. */
function obey(count, [name, ...words]) {
  queue = queue.then(async () => {
    const slow = setTimeout(() => receive({ status: { busy: true, label: "Loading…" } }), SLOW);
    try {
      if (name !== "draw" && $("#notice").className === "problem") $("#notice").hidden = true;
      await commands[name]?.(...words);
    } catch (error) {
      if (error instanceof RangeError) receive({ notice: { text: error.message, kind: "problem" } });
      else reportError(error);
    }
    clearTimeout(slow);
    receive({ status: { busy: false, label: null }, heard: count });
  });
}

document.documentElement.classList.remove("bare"); // a framed step keeps its words
sendTo(obey);
startLessons();
document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-action]");
  for (const menu of all(".menu[open]")) if (button || !menu.contains(target)) menu.open = false;
  if (button) send(button.dataset.action, button.dataset.arg);
});
document.addEventListener("keydown", ({ key }) => {
  if (key === "Escape") for (const menu of all(".menu[open]")) menu.open = false;
});
if ($("#door")) watchDoor($("#door"));
if ($("#continue")) offerToContinue($("#continue"));
if (course !== null) {
  const reached = places()[course.key];
  if (!location.hash && !embedded && reached > 1 && reached - 1 in course.steps) history.replaceState(null, "", `#step=${reached}`);
  paintQuickly();
  slider.addEventListener("input", () => touched());
  window.addEventListener("hashchange", () => send("address"));
  send("address");
}
