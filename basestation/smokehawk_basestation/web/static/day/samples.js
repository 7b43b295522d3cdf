// The table of all the rigs' samples of the day, and the operator's corrections to it.

import { post, Refused } from "../core/api.js";
import { ask, confirmed } from "../core/dialogs.js";
import { byId, element, setData, setList, setStatus, setText } from "../core/dom.js";
import { feed } from "../core/feed.js";
import {
  advice,
  clockTime,
  duration,
  factor,
  fixed,
  inWords,
  MISSING,
  zoneName,
} from "../core/format.js";
import { coloured, isOneOfSeveral, named, tag } from "../core/names.js";
import { capitalized } from "../core/rig.js";
import { completeness, sampleMce } from "../live/sampling.js";

const TAKEN = 409;
const LEVELS = { good: "good", doubtful: "caution", unusable: "bad" };
let shown = { rigs: [], samples: [], corrections: [], day: null, offsetH: 0 };
let awaited = null; // the serial of a correction that the table does not show yet

export function setUpSamples() {
  byId("add-blank").addEventListener("click", addBlank);
}

/** The `about` of the rig that a sample, a mark or a correction belongs to. */
const aboutOf = ({ payload }) => shown.rigs.find(({ rig }) => rig.payload === payload) ?? feed.about;
const rigOf = (item) => aboutOf(item).rig;

export function showSamples({ rigs, samples = [], marks = [], corrections = [] }, day, offsetH) {
  shown = { rigs, samples, corrections, day, offsetH };
  samples.sort((a, b) => rigOf(a).platform.localeCompare(rigOf(b).platform));
  corrections.sort((a, b) => a.serial - b.serial);
  const columns = columnsOf(offsetH);
  setList(byId("sample-headings"), ["", ...columns.map(([name]) => name)], (name) => {
    return element("th", "", name);
  });
  // Rows are kept and rewritten, so that a button stays under the finger while a sample grows.
  const body = byId("samples");
  if (body.rows[0]?.cells.length !== 1 + columns.length) body.replaceChildren();
  while (body.rows.length > samples.length) body.lastChild.remove();
  while (body.rows.length < samples.length) body.append(newRow(body.rows.length, columns));
  samples.forEach((sample, index) => fillRow(body.rows[index], sample, columns));
  byId("no-samples").hidden = samples.length > 0;
  byId("sample-table").hidden = !samples.length;
  showMarks(marks, offsetH);
  byId("corrections-list").hidden = !corrections.length;
  setList(byId("corrections"), corrections, (one) => {
    const texts = [clockTime(one.utc_s, offsetH), named(one.text, rigOf(one))];
    return element("tr", "", ...texts.map((text) => element("td", "", text)));
  });
  confirmSaved();
}

function confirmSaved() {
  const done = shown.corrections.find(({ serial }) => serial === awaited);
  if (!done) return;
  setStatus(byId("day-status"), `Saved. ${named(done.text, rigOf(done))}`, "good");
  awaited = null;
}

/** Each is a heading, what gives a sample's text, and a class. */
function columnsOf(offsetH) {
  const media = [...new Set(shown.rigs.flatMap(({ lines }) => lines.map(({ medium }) => medium)))];
  const measured = shown.rigs.flatMap(({ channels }) => channels.filter((c) => c.species && c.fitted));
  const species = new Map(measured.map(({ species: key, label }) => [key, label]));
  const smoke = (text) => (sample) => (sample.periods.length ? text(sample) : "");
  return [
    ["Sample", ({ id }) => id, "name"],
    ...(isOneOfSeveral() ? [["Platform", platform, "rig-name"]] : []),
    ["Type", ({ type }) => type, "type"],
    ...media.map((medium) => [capitalized(medium), (sample) => drawn(sample, medium), "drawn"]),
    ["Flight", ({ periods }) => [...new Set(periods.map(({ number }) => number))].join(", ")],
    [`Start, ${zoneName(offsetH)}`, smoke((sample) => clockTime(sample.start_utc_s, offsetH))],
    ["Length", (sample) => (sample.duration_s ? duration(sample.duration_s) : "not pumped")],
    ["MCE", smoke(sampleMce)],
    ...[...species].map(([key, name]) => {
      const heading = `${name}${key === "nox" ? " as NO" : ""}, g/kg`;
      return [heading, smoke((sample) => factor(sample.ef_g_per_kg[key]))];
    }),
    ...(species.has("brc") ? [["AAE", smoke((sample) => fixed(sample.aae, 2))]] : []),
    ["Complete", smoke(completeness)],
    ["Quality", quality, "quality"],
    ["Fuel", ({ fuel }) => fuel, "words"],
    ["Burn unit", ({ burn_unit: unit }) => unit, "words"],
    ["Notes", ({ notes }) => notes, "words notes"],
  ];
}

function platform(sample) {
  const { name, platform: kind } = rigOf(sample);
  return name.toLowerCase().startsWith(kind) ? name : `${capitalized(kind)}\n${name}`;
}

function drawn(sample, medium) {
  const { lines, channels } = aboutOf(sample);
  const line = lines.find((one) => one.medium === medium && sample[one.name])?.name;
  if (!line) return MISSING;
  const { id, volume_l: litres } = sample[line];
  const volume = fixed(litres, channels.find(({ name }) => name === `${line}_volume_sl`).shown_decimals);
  return `${id || "no ID"}${litres ? `\n${volume} L` : ""}`;
}

/** A blank or an ambient sample is meant to hold no smoke. */
const isJudged = ({ type, flags }) => type === "smoke" || "drew_smoke" in flags;

function quality(sample) {
  if (!isJudged(sample)) return "";
  const flags = Object.keys(sample.flags).filter((flag) => ![sample.type, "several_flights"].includes(flag));
  return `${sample.quality}${flags.length ? `: ${flags.map(inWords).join(", ")}` : ""}`;
}

function newRow(index, columns) {
  const button = element("button", "", "Edit");
  button.addEventListener("click", () => edit(shown.samples[index]));
  const cells = columns.map(([name, , className]) => {
    const cell = element("td", className);
    cell.dataset.label = name;
    return cell;
  });
  return element("tr", "", element("td", "edit", button), ...cells);
}

function fillRow(row, sample, columns) {
  const [first, ...cells] = row.cells;
  first.firstChild.ariaLabel = named(`Edit ${sample.id}`, rigOf(sample));
  setData(row, "type", sample.type);
  coloured(row, sample);
  columns.forEach(([, text], index) => setText(cells[index], text(sample)));
  const verdict = row.querySelector(".quality");
  setData(verdict, "level", isJudged(sample) && LEVELS[sample.quality]);
  verdict.title = sample.findings.map(advice).join("\n");
}

function showMarks(marks, offsetH) {
  byId("marks-list").hidden = !marks.length;
  setList(byId("marks"), marks, (mark) => {
    const { boot, number, utc_s: utcS, end_ms: endMs, used } = mark;
    const when = clockTime(utcS, offsetH);
    const button = element("button", "", used ? "Undo" : "Restore");
    button.ariaLabel = `${button.textContent} the mark of ${when}`;
    button.addEventListener("click", async () => {
      const error = await save(mark, { action: "mark", boot, end_ms: endMs, used: !used });
      if (error) setStatus(byId("day-status"), error.message, "bad");
    });
    const text = named(`Flight ${number}${used ? "" : ", undone"}`, rigOf(mark));
    return element("tr", "", element("td", "", when), element("td", "", text, button));
  });
}

/** Resolves to an error, or to nothing if the base has the correction, which goes to `item`'s rig. */
async function save(item, correction) {
  const other = item.payload === feed.rig.payload ? undefined : rigOf(item);
  try {
    awaited = (await post("corrections", { day: shown.day, ...correction }, other)).serial;
    setStatus(byId("day-status"), awaited ? "Saved. Updating the table…" : "", awaited && "pending");
    confirmSaved();
  } catch (error) {
    if (error instanceof Refused) return error;
    return new Error("The base station did not answer, so this may not have been saved.");
  }
}

/** Shows the dialog until `submit` has taken its fields, so that a refusal loses no typing. */
async function fillIn(item, title, values, submit) {
  tag(byId("sample-dialog").querySelector("form"), rigOf(item));
  setText(byId("sample-dialog-title"), title);
  const lines = linesOf(item).filter((line) => `${line}_id` in values);
  setList(byId("sample-ids"), lines, (line) => {
    const input = Object.assign(element("input"), { name: `${line}_id`, maxLength: 24 });
    Object.assign(input, { autocomplete: "off", spellcheck: false });
    return element("label", "", `${capitalized(line)} ID `, input);
  });
  byId("sample-details").hidden = !("notes" in values);
  byId("type-field").hidden = !("type" in values);
  for (const [id, key] of Object.entries({ fuels: "fuel", "burn-units": "burn_unit" })) {
    const used = new Set(shown.samples.map((sample) => sample[key]).filter(Boolean));
    setList(byId(id), [...used], (text) => new Option(text));
  }
  for (let fields = values, error; ; ) {
    setStatus(byId("sample-error"), error?.message ?? "", error && "bad");
    if (!(fields = await ask("sample-dialog", fields))) return;
    // Only what was changed is sent, so that another viewer's edit is not undone.
    const changed = Object.keys(values).filter((key) => fields[key] !== values[key]);
    if (!(error = await submit(Object.fromEntries(changed.map((key) => [key, fields[key]]))))) return;
  }
}

const linesOf = (item) => aboutOf(item).lines.map(({ name }) => name);
const idsOf = (parts) => Object.fromEntries(parts.map(({ line, id }) => [`${line}_id`, id]));

function edit(sample) {
  const { type, fuel, burn_unit: unit, notes, run } = sample;
  const lines = linesOf(sample).filter((line) => sample[line]);
  const ids = idsOf(lines.map((line) => ({ line, ...sample[line] })));
  showPeriods(sample.periods, sample);
  const values = { ...ids, type, fuel, burn_unit: unit, notes };
  fillIn(sample, `Sample ${sample.id}`, values, async (changes) => {
    const error = await save(sample, { action: "edit", run, ...changes });
    if (error?.status !== TAKEN) return error;
    const question = `${error.message} Were both runs on that one?`;
    const same = await confirmed(question, "Add them up", rigOf(sample));
    return same ? save(sample, { action: "edit", run, join: true, ...changes }) : error;
  });
}

function showPeriods(periods, { payload } = {}) {
  const own = periods.map((period) => ({ ...period, payload }));
  setList(byId("periods"), own, (period) => {
    const when = clockTime(period.start_utc_s, shown.offsetH);
    const text = `Flight ${period.number}, ${when}, for ${duration(period.duration_s)}`;
    const button = Object.assign(element("button", "", "Move…"), { type: "button" });
    button.ariaLabel = `Move the run of ${when}`;
    button.addEventListener("click", () => {
      byId("sample-dialog").addEventListener("close", () => move(period, when), { once: true });
      byId("sample-dialog").close();
    });
    return element("tr", "", element("td", "", text), element("td", "", button));
  });
}

function move(period, when) {
  const { runs } = period;
  showPeriods([]);
  fillIn(period, `What was on board for the run of ${when}?`, idsOf(runs), (ids) => {
    return save(period, { action: "move", runs, ...ids });
  });
}

function addBlank() {
  showPeriods([]);
  const { lines, rig } = feed.about;
  const first = lines.filter((line) => lines.find(({ medium }) => medium === line.medium) === line);
  const ids = idsOf(first.map(({ name }) => ({ line: name, id: "" })));
  fillIn(rig, "Add a blank", { ...ids, fuel: "", burn_unit: "", notes: "" }, (fields) => {
    return save(rig, { action: "add_blank", ...fields });
  });
}
