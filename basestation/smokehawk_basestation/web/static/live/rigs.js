// The bar of rigs: which one this page commands, and the others at a glance.
//
// Each rig's page has an address of its own, and turning to another loads that page. So no dialog,
// half-sent answer or other tab can carry a command across.

import { byId, element, setData, setStatus, setText, setValue, STALE_S } from "../core/dom.js";
import { feed, feeds, SERVER_SILENT_S } from "../core/feed.js";
import { fixed, MISSING, oldness } from "../core/format.js";
import { coloured, isOneOfSeveral, tag } from "../core/names.js";
import { capitalized } from "../core/rig.js";

const glances = new Map();

export function setUpRigs() {
  if (!isOneOfSeveral()) return;
  const { name } = feed.rig;
  coloured(document.documentElement, feed.rig);
  byId("rigs").append(...feeds.map((one) => (one === feed ? ownTab() : otherTab(one))));
  for (const target of document.querySelectorAll("[data-of-rig]")) tag(target);
  for (const one of document.querySelectorAll("dialog .stop")) setText(one, `Stop pumps: ${name}`);
  setText(byId("token-file"), `the rig file of ${feeds[0].rig.name}`);
  byId("leaving-dialog").addEventListener("close", () => window.stop());
  // Back may bring this page out of the browser's memory as it was left.
  addEventListener("pageshow", () => byId("leaving-dialog").close());
}

function ownTab() {
  const words = element("span", "", "The buttons on this page command it");
  const tab = element("div", "rig", element("strong", "", feed.rig.name), words);
  tab.ariaCurrent = "page";
  return coloured(tab, feed.rig);
}

function otherTab(other) {
  const { name, payload } = other.rig;
  const parts = { excess: element("b"), mce: element("b") };
  for (const part of ["pumps", "alarm"]) parts[part] = element("span", part);
  const tab = element(
    "a",
    "rig",
    element("strong", "", name),
    element("span", "figure", "Excess CO₂ ", parts.excess, " ppm"),
    element("span", "figure", "MCE ", parts.mce),
    parts.pumps,
    parts.alarm,
    element("span", "show", "Show"),
  );
  tab.href = `/rigs/${payload}/`;
  tab.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return; // for a new tab
    // On weak Wi-Fi this page stays for a while, and a hasty Start would go to its rig.
    setText(byId("leaving-title"), `Opening ${name}…`);
    byId("leaving-dialog").showModal();
  });
  glances.set(other, parts);
  return coloured(tab, other.rig);
}

export function showRigs() {
  for (const [other, { excess, mce, pumps, alarm }] of glances) {
    const { estimate, age_s: recordAgeS } = other.state ?? {};
    const ageS = other.aged(recordAgeS);
    const atLeast = other.state?.flags?.includes("co2_clipped") ? "≥" : "";
    const ppm = estimate?.excess.co2_ppm;
    setValue(excess, ppm == null ? MISSING : atLeast + fixed(ppm, 0), ageS);
    const atMost = estimate?.co_clipped ? "≤" : "";
    setValue(mce, estimate?.mce == null ? MISSING : atMost + fixed(estimate.mce, 3), ageS);
    const doubted = estimate?.mce != null && estimate.quality !== "good";
    setData(excess, "level", ppm != null && estimate.background_doubtful && "caution");
    setData(mce, "level", doubted && "caution");
    const [kind, words] = pumpWords(other, ageS);
    setText(pumps, words);
    setData(pumps, "state", kind);
    setStatus(alarm, ...alarmWords(other, ageS));
  }
}

function pumpWords({ state, about }, ageS) {
  if (!state?.flags) return ["unknown", "Pumps unknown"];
  const has = (flag) => state.flags.includes(flag);
  const lines = about.lines.map(({ name }) => name);
  const running = lines.filter((line) => has(`${line}_pump`));
  if (ageS > STALE_S) return ["unknown", running.length ? "? Was on" : "? Was off"];
  const summary = state.sequence?.summary;
  const low = lines.some((line) => has(`${line}_flow_alarm`));
  const off = has("trigger_armed") ? "Pumps off, armed" : "Pumps off";
  const words = summary ?? (running.length ? `${capitalized(running.join(", "))} on` : off);
  if (low) return ["fault", `✕ ${words}, wrong flow`];
  return running.length ? ["on", `● ${words}`] : ["off", `○ ${words}`];
}

function alarmWords(other, ageS) {
  const { state } = other;
  if (other.stateAgeS() > SERVER_SILENT_S) return ["No answer from the base", "bad"];
  if (!state) return ["Connecting", "pending"];
  const [first, ...more] = state.alarms;
  if (first) {
    const text = `${first.active ? "" : "Over now: "}${first.text}`;
    const level = first.active && !first.acknowledged ? "bad" : "caution";
    return [more.length ? `${state.alarms.length} alarms: ${text}` : text, level];
  }
  const waiting = state.commands.findLast((command) => command.state === "pending");
  if (waiting) return [`${waiting.text}: pending`, "pending"];
  if (state.questions.length) return [`Asks: ${state.questions[0].text}`, "caution"];
  if (state.link.silence_s == null) return ["Not heard yet", "caution"];
  if (state.flight.shut_down) return ["Shut down"];
  return ageS > STALE_S ? [`Not live: ${oldness(ageS)}`, "caution"] : ["No alarms", "good"];
}
