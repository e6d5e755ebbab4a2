// A homework's first page, and the one file that a student hands in, which explorer/homework/marking.py reads.

import { receive } from "../channel.js";
import { download } from "../downloads.js";
import { confirmed } from "../lesson.js";
import { typedNumber } from "./answers.js";

/** The first page leads from an id to its page. The name and the fingerprint are those of explorer/homework/roster.py. */
export function watchDoor(form) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const typed = form.elements.student.value.trim(), bytes = [...new TextEncoder().encode(typed.normalize("NFC").toLowerCase())];
    const name = bytes.map((byte) => String.fromCharCode(byte).replace(/[^a-z0-9.-]/, `_${byte.toString(16).padStart(2, "0")}`)).join("");
    const fingerprint = [...name].reduce((sum, character) => (131 * sum + character.charCodeAt(0)) % 999983, 0);
    if (form.dataset.listed.split(" ").includes(String(fingerprint))) location.href = `student-${name}.html`;
    else receive({ notice: { text: `“${typed}” is not on the list for this homework. Check it, or ask your lecturer.`, kind: "problem" } });
  });
}

/** Why an answer would earn nothing, or null. */
function lacking({ kind, unit }, given) {
  if (given === "") return "has no answer";
  try {
    if (kind === "number") typedNumber(given, unit);
    return null;
  } catch {
    return `needs a number in place of “${given}”`;
  }
}

/** `givenAt` returns what the student has answered at a step, counted from 1. */
export async function handInHomework({ file, heading, questions }, givenAt) {
  const answers = Object.fromEntries(questions.map(({ step }) => [step, givenAt(step).trim()]));
  const gaps = questions.map((question) => [question.step, lacking(question, answers[question.step])]).filter(([, gap]) => gap);
  if (gaps.length > 0) await confirmed(gaps.map(([step, gap]) => `Step ${step} ${gap}.`).join(" "), "Save as it is");
  download({ name: file, text: JSON.stringify({ ...heading, saved: new Date().toISOString(), answers }, null, 1) });
  receive({ notice: { text: `Saved as ${file}. Hand in that file. If you change an answer, save it again.`, kind: "news" } });
}
