// A student's answers, kept and written as explorer/lessons/answers.py does for the live page.

const COLUMNS = "lesson,step,title,first_answer,answer,right";

export const UNANSWERED = { given: "", shown: false, first: "", last: "", right: null };
export const isAnswer = (kept) => ["given", "lesson", "title", "first", "last"].every((field) => typeof kept?.[field] === "string");

/** It may have a decimal comma, and the unit after it. Throws a RangeError that says what to type. */
function typedNumber(text, unit) {
  const trimmed = text.trim(), bare = (unit && trimmed.endsWith(unit) ? trimmed.slice(0, -unit.length) : trimmed).trim().replaceAll("−", "-");
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(bare)) throw new RangeError(`${bare} can be read two ways. Write it without the comma.`);
  const value = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(bare) ? Number(bare.replace(",", ".")) : NaN;
  if (Number.isFinite(value)) return value;
  throw new RangeError(`Type a number, such as 2.5${trimmed ? `, and not “${text.slice(0, 30)}”` : ""}.`);
}

export function recorded({ title, choices, correct, wanted, unit }, lesson, step, old, typed, shown) {
  const given = typed.trim().slice(0, 40), words = choices[given - 1] ?? given;
  let right = null;
  if (given && choices.length > 0) right = +given === correct;
  else if (typed && wanted) right = Math.abs(typedNumber(given, unit) - wanted[0]) <= wanted[1] + 1e-9 * Math.abs(wanted[0]);
  const first = old.first === old.last && ["", typed].includes(old.given) ? words : old.first;
  return { given, shown, lesson, step, title, first, last: words, right: shown ? right : null };
}

/** A spreadsheet would run text that starts like a formula. */
function cell(value) {
  let text = String(value).replace(/\r\n?/g, "\n");
  if (/^(\t|\s*[=+@-])/.test(text) && !/^-(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) text = `'${text}`;
  return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** CSV, with the lessons in the order in which they were begun. */
export function handIn(answers) {
  const begun = answers.map(({ lesson }) => lesson);
  const rows = [...answers].sort((a, b) => begun.indexOf(a.lesson) - begun.indexOf(b.lesson) || a.step - b.step);
  const line = ({ lesson, step, title, first, last, right }) => [lesson, step, title, first, last, { true: "yes", false: "no" }[right] ?? ""].map(cell).join();
  return `${[COLUMNS, ...rows.map(line)].join("\n")}\n`;
}
