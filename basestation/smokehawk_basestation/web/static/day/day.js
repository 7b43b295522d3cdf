// The day and its flights, their downloads, and the flight's log.

import { get } from "../core/api.js";
import { byId, element, setList, setStatus, setText } from "../core/dom.js";
import { feed, feeds } from "../core/feed.js";
import { clockTime, duration } from "../core/format.js";
import { named } from "../core/names.js";
import { openReplay } from "../plots/replay.js";
import { setUpSamples, showSamples } from "./samples.js";

const REFRESH_MS = 2000;
const KINDS = {
  note: "Note",
  command: "Command",
  alarm: "Alarm",
  background_mark: "Background",
  base_time: "Clock",
  correction: "Correction",
  answer: "Answer",
  pump: "Pump",
  limits: "Limits",
  channel: "Sampler",
};
let today;
let chosenDay = ""; // empty follows the live flight
let fetched = { key: null, atMs: -Infinity };

export function setUpDay() {
  setUpSamples();
  byId("days").addEventListener("change", ({ target }) => {
    chosenDay = target.value === today ? "" : target.value;
    fetched = { key: null, atMs: -Infinity };
  });
  for (const button of byId("downloads").children) {
    button.addEventListener("click", () => work(button, () => download(button.dataset.file)));
  }
}

async function work(button, job) {
  const status = byId("day-status");
  button.disabled = true;
  setStatus(status, `${button.textContent}: reading the logs…`, "pending");
  try {
    const lack = await job();
    setStatus(status, lack ?? "", lack && "caution");
  } catch (error) {
    setStatus(status, `${button.textContent} failed: ${error.message}`, "bad");
  }
  button.disabled = false;
}

/** Resolves to what the file lacks, in words, if anything. */
async function download(file) {
  const day = byId("days").value;
  const response = await get(`downloads/${file}?day=${day}&rigs=all`);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(element("a"), { href, download: `smokehawk-${day}-${file}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  const lacking = response.headers.get("Smokehawk-Lacks")?.split(" ") ?? [];
  const names = feeds.filter(({ rig }) => lacking.includes(`${rig.payload}`)).map(({ rig }) => rig.name);
  if (names.length) return `The download lacks ${names.join(" and ")}: neither log folder can be read.`;
}

export async function showDay(state, about) {
  const key = `${state.flights_revision} ${state.flight.boot} ${chosenDay}`;
  if (key === fetched.key || performance.now() - fetched.atMs < REFRESH_MS) return;
  fetched = { key, atMs: Infinity };
  try {
    list(await (await get(`flights?day=${chosenDay}&rigs=all`)).json(), about.utc_offset_h);
  } catch {
    // The alarm bar tells of a silent base. A day that is gone gives way to today.
    [fetched.key, chosenDay] = [null, ""];
  }
  fetched.atMs = performance.now();
}

function list({ days, day, flights, ...record }, offsetH) {
  setList(byId("days"), [...days].reverse(), (name) => new Option(name));
  byId("days").value = day;
  byId("days").hidden = !days.length;
  if (!chosenDay) today = day;
  showSamples(record, day, offsetH);
  const own = flights.filter(({ payload }) => payload === feed.rig.payload);
  const replays = own.map(({ boot, number, start_utc_s: startS }) => {
    return [boot, named(`Replay flight ${number} (${clockTime(startS, offsetH).slice(0, 5)})`)];
  });
  setList(byId("flights"), replays, ([boot, name]) => {
    const button = element("button", "", name);
    button.addEventListener("click", () => work(button, () => openReplay(boot)));
    return button;
  });
}

export function showJournal({ journal, startUtcS, replayed, number }, offsetH) {
  setText(byId("journal-title"), named(replayed ? `Log of flight ${number}` : "Log of this flight"));
  const lines = journal.map(({ time_s: timeS, kind, text }) => {
    return [
      `${clockTime(startUtcS && startUtcS + timeS, offsetH)} (${duration(timeS)})`,
      KINDS[kind] ?? kind,
      text,
    ];
  });
  setList(byId("journal"), lines.reverse(), (texts) => {
    return element("tr", "", ...texts.map((text) => element("td", "", text)));
  });
}
