// The alarm's beep, and a tone whose pitch follows excess CO₂.

import { bindSwitch } from "../core/preferences.js";

const BEEP_EVERY_S = 2;
const QUIET_BELOW_PPM = 20;
const on = { alarm: false, tone: false, alerts: false };
let audio, tone, loudness;
let lastBeepS = -Infinity;

export const isListening = () => on.alarm || on.tone || on.alerts;

/** Browsers keep a page silent until it is touched, also after a reload. */
export const isMuted = () => isListening() && audio?.state !== "running";

export function setUpSound() {
  bindSwitch("alarm-sound", false, (wanted) => {
    on.alarm = wanted;
    if (wanted && wake()) beep();
  });
  bindSwitch("tone", false, (wanted) => {
    on.tone = wanted;
    wake();
  });
  for (const gesture of ["click", "keydown"]) addEventListener(gesture, wake);
}

export function listenForAlerts(wanted) {
  on.alerts = wanted;
  wake();
}

function wake() {
  // Some browsers let the touch that turned to this rig count for its page.
  const turned = document.referrer.startsWith(`${location.origin}/`);
  if (!isListening() || (navigator.userActivation?.hasBeenActive === false && !turned)) return false;
  if (!audio) {
    audio = new AudioContext();
    tone = new OscillatorNode(audio, { type: "triangle" });
    loudness = new GainNode(audio, { gain: 0 });
    tone.connect(loudness).connect(audio.destination);
    tone.start();
  }
  audio.resume();
  return true;
}

/** `excessPpm` is null when there is no fresh value: the tone never holds an old pitch. */
export function sound(alarming, excessPpm) {
  if (!audio) return;
  const nowS = audio.currentTime;
  if (on.alarm && alarming && nowS - lastBeepS >= BEEP_EVERY_S) beep();
  const audible = on.tone && excessPpm >= QUIET_BELOW_PPM;
  loudness.gain.cancelScheduledValues(nowS);
  loudness.gain.setTargetAtTime(audible ? 0.2 : 0, nowS, 0.05);
  if (!audible) return;
  // It dies away by itself if the page stops running.
  loudness.gain.setTargetAtTime(0, nowS + 3, 0.05);
  const octaves = Math.min(1.5 * Math.log10(excessPpm / QUIET_BELOW_PPM), 3.5);
  tone.frequency.setTargetAtTime(220 * 2 ** octaves, nowS, 0.15);
}

function beep() {
  lastBeepS = audio.currentTime;
  chime([1320, 990, 1320], "square");
}

export function chime(notesHz, type = "triangle") {
  if (!audio) return;
  const startS = audio.currentTime;
  const level = new GainNode(audio, { gain: 0.25 });
  level.connect(audio.destination);
  notesHz.forEach((frequency, k) => {
    const note = new OscillatorNode(audio, { type, frequency });
    note.connect(level);
    note.start(startS + 0.16 * k);
    note.stop(startS + 0.16 * k + 0.11);
  });
}
