// The header: flight time, battery and link; and the preflight list behind it.

import { byId, element, setData, setList, setStatus, setText, setValue, STALE_S } from "../core/dom.js";
import { aged, SERVER_SILENT_S, stateAgeS } from "../core/feed.js";
import { duration, fixed, MISSING, roughly, zoneName } from "../core/format.js";
import { CHANNELS } from "../core/rig.js";
import { has, isPumping } from "./sampling.js";

const WEAK_MARGIN_DB = 6;
const WEAK_LOSS = 0.2;
const CLOCK_TOLERANCE_S = 10;
const LEVELS = { go: "good", warn: "caution", "no-go": "bad" };

export function showVitals(state, about) {
  const { flight, link, values } = state;
  byId("simulated").hidden = !about.simulated;
  setText(byId("flight-name"), flight.number == null ? "Flight" : `Flight ${flight.number}`);
  setValue(byId("flight-time"), duration(flight.time_s), aged(link.silence_s));
  const [battery, low] = [values.battery_v, has(state, "battery_low")];
  const volts = battery ? `${fixed(battery.value, 1)} V${low ? " low" : ""}` : MISSING;
  byId("battery").parentElement.hidden = !CHANNELS.battery_v.fitted;
  setValue(byId("battery"), volts, aged(battery?.age_s));
  setData(byId("battery"), "level", low ? "bad" : "");
  setStatus(byId("link"), ...linkWords(state));
  showPreflight(state, about);
}

function linkWords({ link, flight }) {
  const silenceS = aged(link.silence_s);
  if (stateAgeS() > SERVER_SILENT_S) return ["unknown", "bad"];
  if (link.silence_s == null) return ["not heard yet", "caution"];
  if (silenceS > STALE_S)
    return flight.shut_down ? ["shut down"] : [`lost for ${roughly(silenceS)}`, "bad"];
  if (link.backlog > 2) return [`filling ${link.backlog} s`, "caution"];
  if (link.loss > WEAK_LOSS) return [`${fixed(100 * link.loss, 0)} % loss`, "caution"];
  return [
    `${fixed(link.margin_db, 0)} dB margin`,
    link.margin_db < WEAK_MARGIN_DB ? "caution" : "good",
  ];
}

/** In words, if the base's clock and this device's disagree. A simulation has its own time. */
export function clockDoubt(state, about) {
  const aheadS = state.utc_s + stateAgeS() - Date.now() / 1000;
  if (about.simulated || Math.abs(aheadS) < CLOCK_TOLERANCE_S) return null;
  const side = aheadS > 0 ? "ahead of" : "behind";
  return `The base's clock is ${roughly(Math.abs(aheadS))} ${side} this device's.`;
}

function showPreflight(state, about) {
  const count = (wanted) => state.preflight.filter((check) => check.state === wanted).length;
  const worst = ["no-go", "warn"].find(count);
  const verdict = byId("preflight-verdict");
  const silent = stateAgeS() > SERVER_SILENT_S;
  // The list expects clean air, so in smoke its warnings are no news.
  const inSmoke = isPumping(state) || state.estimate?.mce != null;
  if (silent || (inSmoke && worst !== "no-go")) setStatus(verdict, "");
  else setStatus(verdict, worst ? `${count(worst)} ${worst}` : "go", LEVELS[worst ?? "go"]);

  const unknown = { name: "Base station", state: "no-go", finding: "not answering", advice: "" };
  const rank = (check) => Object.keys(LEVELS).indexOf(check.state);
  const checks = silent ? [unknown] : [...state.preflight].sort((a, b) => rank(b) - rank(a));
  setList(byId("preflight"), checks, (check) => {
    const result = setStatus(element("td"), check.state, LEVELS[check.state]);
    const finding = element("td", "", check.finding, element("div", "aside", check.advice));
    return element("tr", "", result, element("th", "", check.name), finding);
  });
  const local = new Date((state.utc_s + about.utc_offset_h * 3600) * 1000).toISOString();
  const reads = `Base clock: ${local.slice(0, 19).replace("T", " ")} ${zoneName(about.utc_offset_h)}.`;
  const doubt = clockDoubt(state, about);
  setStatus(byId("clock"), `${reads} ${doubt ?? ""}`, doubt && "caution");
  const { rssi_dbm: rssi, snr_db: snr, loss, backlog, silence_s: silenceS } = state.link;
  const details =
    `Link: RSSI ${fixed(rssi, 0)} dBm, SNR ${fixed(snr, 1)} dB, ` +
    `${fixed(loss && 100 * loss, 0)} % of frames lost, ${backlog} records to come.`;
  setValue(byId("link-details"), silenceS == null ? "" : details, aged(silenceS));
}
