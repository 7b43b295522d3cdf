// The top row: excess CO₂, MCE and emission factors, for the live second or a replayed one.

import {
  byId,
  element,
  placeMark,
  setData,
  setList,
  setStatus,
  setText,
  setValue,
  STALE_S,
} from "../core/dom.js";
import {
  advice,
  duration,
  factor,
  factorDecimals,
  fixed,
  inWords,
  MISSING,
  oldness,
  plusMinus,
  significant,
} from "../core/format.js";
import { recall, remember } from "../core/preferences.js";
import { SPECIES, THRESHOLDS } from "../core/rig.js";
import { indexAt } from "../core/rows.js";

const TREND_S = 5;
const SCALE_FROM_MCE = 0.7;
const NO_MCE = {
  no_co2: "No valid CO₂",
  no_co: "No valid CO",
  no_background: "No background yet",
  too_dilute: "Too dilute",
  matching: "Matching sensors",
  implausible: "Not like smoke",
};
const NO_CO2 = {
  co2_warming: "Analyser warming up",
  co2_zeroing: "Analyser zeroing",
  co2_settling: "Analyser settling",
};

const factorRows = {};

export function setUpSmoke() {
  for (const [key, name] of Object.entries(SPECIES)) {
    const parts = {
      value: element("td", "value"),
      interval: element("td", "interval-text aside"),
      band: element("i", "band"),
      needle: element("i", "needle"),
      range: element("td", "range aside"),
    };
    const scale = element("td", "", element("div", "scale", parts.band, parts.needle));
    const cells = [element("th", "", name), parts.value, parts.interval, scale, parts.range];
    byId("factors").append(element("tr", "", ...cells));
    factorRows[key] = parts;
  }
  byId("published").addEventListener("change", ({ target }) => remember("published", target.value));
}

/** `moment` has estimate (which may be null), flags, ageS, and the rows up to timeS. */
export function showSmoke(moment, { published, uncalibrated }) {
  showExcess(moment);
  showMce(moment);
  setList(byId("published"), published, ({ fire, source }) => {
    return new Option(`${fire} (${source})`, fire, false, fire === recall("published"));
  });
  const chosen = published[byId("published").selectedIndex];
  for (const key of Object.keys(SPECIES)) {
    showFactor(key, moment, chosen.ef_g_per_kg[key], uncalibrated.includes(key));
  }
}

/** The gravest of what the crew can still put right, while the air and the sample are live. */
export function smokeWarning({ estimate, sample }, pumping) {
  const ofSample = pumping && sample?.mce != null ? sample.findings : [];
  // Preflight speaks of calibration, which nobody can mend in the air.
  const found = [...(estimate?.findings ?? []), ...ofSample].filter(
    ({ flag, remedy }) => remedy && !flag.includes("calibrat"),
  );
  const worst = found.find(({ quality }) => quality !== "good") ?? found[0];
  return worst && advice(worst);
}

function showExcess({ estimate, flags, ageS, rows, timeS, warmUpS }) {
  const ppm = estimate?.excess.co2_ppm;
  const known = ppm != null && ageS <= STALE_S;
  setValue(byId("excess"), fixed(ppm, 0), ageS);
  byId("excess").classList.toggle("long", fixed(ppm, 0).length > 4);
  // Air well below the background shows that the background was taken in smoke.
  const { plume_ppm: plumePpm, edge_ppm: edgePpm } = THRESHOLDS;
  const doubted = estimate?.background_doubtful || ppm < -edgePpm;
  const clean = doubted ? "" : "Clean air";
  const place = ppm >= plumePpm ? "In plume" : ppm >= edgePpm ? "Plume edge" : clean;
  setText(byId("plume"), known ? place : "");
  byId("plume").classList.toggle("in", known && ppm >= plumePpm);

  const trend = byId("trend");
  if (!rows.length) setStatus(trend, "Waiting for the payload", "pending");
  else if (ageS > STALE_S) setStatus(trend, `Not live: ${oldness(ageS)}`, "bad");
  else if (!known) {
    const why = flags.map((flag) => NO_CO2[flag]).find(Boolean) ?? NO_MCE[estimate?.status];
    const warming = warmUpS && flags.some((flag) => NO_CO2[flag]);
    const countdown = warming && `Warm-up: ≈ ${duration(warmUpS)} left`;
    setStatus(trend, countdown || (why ?? "No estimate"), "caution");
  } else if (flags.includes("co2_clipped"))
    setStatus(trend, "Beyond range: at least this", "caution");
  else setStatus(trend, trendWords(rows, timeS, ppm));

  const level = estimate?.background.co2_ppm;
  const setAside = estimate?.findings?.some(({ flag }) => flag === "mark_set_aside");
  const how = `${estimate?.background_method}${setAside ? "; a mark was set aside" : ""}`;
  const method = estimate?.background_method ? ` (${how})` : "";
  const words = `Background ${fixed(level, 0)} ppm${doubted ? ": in doubt, find clean air" : method}`;
  setValue(byId("background"), level == null ? "" : words, ageS);
  setData(byId("background"), "level", doubted && level != null ? "caution" : "");
}

/** The least-squares slope of CO₂ itself, so that a new background does not read as a change. */
function trendWords(rows, timeS, excessPpm) {
  const recent = rows
    .slice(indexAt(rows, timeS - TREND_S - 0.5), indexAt(rows, timeS + 0.5))
    .filter((row) => row.co2_ppm != null);
  if (recent.length < 3) return "";
  const total = (term) => recent.reduce((sum, row) => sum + term(row), 0);
  const middleS = total((row) => row.time_s) / recent.length;
  const slope =
    total((row) => (row.time_s - middleS) * row.co2_ppm) /
    total((row) => (row.time_s - middleS) ** 2);
  if (!(Math.abs(slope) >= Math.max(1.5, 0.01 * excessPpm))) return "→ steady";
  return `${slope > 0 ? "↗ rising" : "↘ falling"} ${fixed(Math.abs(slope), 0)} ppm/s`;
}

function showMce({ estimate, ageS }) {
  const { mce, mce_sd: sd, co_clipped: clipped, phase, status, lag_s: lagS } = estimate ?? {};
  const known = mce != null && ageS <= STALE_S;
  setValue(byId("mce"), mce == null ? MISSING : `${clipped ? "≤" : ""}${fixed(mce, 3)}`, ageS);
  if (mce == null) setValue(byId("mce-interval"), (ageS <= STALE_S && NO_MCE[status]) || "", 0);
  else setValue(byId("mce-interval"), clipped ? "" : plusMinus(sd, 3), ageS);
  // A clipped CO channel can make smouldering look like flaming, but never the reverse.
  setText(byId("phase"), known && (!clipped || phase === "smouldering") ? phase : "");
  const lag = lagS >= 1 ? `; air of ${fixed(lagS, 0)} s ago` : "";
  if (known && clipped) setStatus(byId("mce-note"), "CO is clipped: an upper bound", "caution");
  else if (known && estimate.quality !== "good") {
    const why = estimate.findings?.find(({ species }) => !species);
    const words = `${inWords(estimate.quality)}${why ? `: ${inWords(why.flag)}` : ""}`;
    setStatus(byId("mce-note"), words, "caution");
  } else setStatus(byId("mce-note"), known ? `± standard uncertainty${lag}` : "");

  const share = (value) => (known ? (value - SCALE_FROM_MCE) / (1 - SCALE_FROM_MCE) : null);
  const [interval, needle] = byId("mce-scale").children;
  placeMark(needle, share(mce));
  placeMark(interval, share(clipped ? 0 : mce - sd), share(mce + sd));
}

function showFactor(key, { estimate, ageS }, published, uncalibrated) {
  const { value, interval, band, needle, range } = factorRows[key];
  const [ef, sd] = [estimate?.ef_g_per_kg[key], estimate?.ef_sd_g_per_kg[key]];
  const clipped = estimate?.findings?.some(({ flag }) => flag === `${key}_clipped`);
  const atLeast = key === "co" ? estimate?.co_clipped : clipped;
  const bound = ef == null ? "" : atLeast ? "≥" : estimate.co_clipped ? "≤" : "";
  setValue(value, bound + factor(ef), ageS);
  if (uncalibrated) setStatus(interval, "uncalibrated");
  else setValue(interval, ef == null || bound ? "" : plusMinus(sd, factorDecimals(ef)), ageS);

  if (!published) {
    setText(range, key === "nox" ? "as NO" : "none");
    for (const mark of [band, needle]) placeMark(mark, null);
    return;
  }
  const { mean, sd: spread } = published;
  const [low, high] = [Math.max(mean - spread, 0), mean + spread];
  setText(range, (spread ? [low, high] : [mean]).map((end) => significant(end, 2)).join("–"));
  // The published mean is the middle of the scale.
  const share = (x) => 0.5 + (x - mean) / (spread ? 10 * spread : 2 * mean);
  placeMark(band, share(low) - 0.01, share(high) + 0.01);
  placeMark(needle, ef != null && ageS <= STALE_S ? share(ef) : null);
}
