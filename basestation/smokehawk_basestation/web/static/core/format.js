// Numbers and times as text.

export const MISSING = "–";

export function fixed(value, decimals) {
  if (value == null) return MISSING;
  const text = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(text) ? `−${text}` : text;
}

/** About `digits` significant digits, and never an exponent. */
export function significant(value, digits = 3) {
  if (!value) return fixed(value, 0);
  const decimals = digits - 1 - Math.floor(Math.log10(Math.abs(value)));
  return fixed(value, Math.min(Math.max(decimals, 0), digits));
}

/** Every ± is one standard uncertainty, as in `smokehawk analyze`. It never reads as zero. */
export function plusMinus(sd, decimals) {
  return sd == null ? "" : `± ${fixed(Math.max(sd, 10 ** -decimals), decimals)}`;
}

/** Emission factors span five powers of ten. */
export const factorDecimals = (ef) => (Math.abs(ef) >= 100 ? 0 : Math.abs(ef) >= 10 ? 1 : 2);
export const factor = (ef) => fixed(ef, factorDecimals(ef));

const twoDigits = (number) => String(number).padStart(2, "0");

export function duration(seconds) {
  if (seconds == null) return MISSING;
  const whole = Math.max(Math.floor(seconds), 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(whole % 60)}`;
}

export function roughly(seconds) {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800
    ? `${Math.round(seconds / 3600)} h`
    : `${Math.round(seconds / 86_400)} days`;
}

export function oldness(ageS) {
  return Number.isFinite(ageS) ? `${roughly(ageS)} old` : "from the log";
}

/** In the rig file's zone, not the viewer's, so that it can be typed into `smokehawk analyze`. */
export function clockTime(utcS, offsetH) {
  if (utcS == null) return MISSING;
  return new Date((utcS + offsetH * 3600) * 1000).toISOString().slice(11, 19);
}

export function zoneName(offsetH) {
  return offsetH ? `UTC${offsetH > 0 ? "+" : "−"}${Math.abs(offsetH)}` : "UTC";
}

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

/** A finding's reason, and what to do about it. */
export const advice = ({ reason, remedy }) =>
  [reason, remedy].filter(Boolean).map(sentence).join(" ");

export const inWords = (name) =>
  name
    .replaceAll("_", " ")
    .replace(/\bco2\b/, "CO₂")
    .replace(/\bpm25\b/, "PM2.5")
    .replace(/\bnox\b/, "NOx")
    .replace(/\bbrc\b/, "BrC")
    .replace(/\b(co|bc|mce|gps|abcd|ae33|daq)\b/g, (symbol) => symbol.toUpperCase());
