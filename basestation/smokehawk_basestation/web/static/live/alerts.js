// Says aloud what has just changed, for a crew whose eyes are on the aircraft.

import { STALE_S } from "../core/dom.js";
import { aged } from "../core/feed.js";
import { named } from "../core/names.js";
import { bindSwitch } from "../core/preferences.js";
import { hasEnough, isPumping } from "./sampling.js";
import { THRESHOLDS } from "../core/rig.js";
import { chime, listenForAlerts } from "./sound.js";

const LEAVING_SHARE = 0.6; // of the plume's threshold, so that its edge does not chatter
// The words, and the notes in Hz that stand for them where there is no voice.
const ALERTS = {
  plume: { true: ["In plume", [440, 660]], false: ["Out of plume", [660, 440]] },
  enough: { true: ["Filter has enough", [523, 659, 784]] },
  pumping: { false: ["Pumps stopped", [392, 392, 262]] },
};
let wanted = false;
let known = {};

export function setUpAlerts() {
  bindSwitch("voice", false, (on) => {
    wanted = on;
    listenForAlerts(on);
    if (on && navigator.userActivation?.isActive) say("Voice on", [523]);
  });
  localVoice(); // some browsers load their voices only once they have been asked for
}

/** What is not known now is kept as it was, so that a fade or a zero announces nothing. */
export function announce(state) {
  if (!state || aged(state.age_s) > STALE_S) return;
  const ppm = state.estimate?.excess.co2_ppm;
  const fromPpm = THRESHOLDS.plume_ppm * (known.plume ? LEAVING_SHARE : 1);
  const now = {
    plume: ppm == null ? known.plume : ppm >= fromPpm,
    enough: hasEnough(state) || (known.enough === true && isPumping(state)),
    pumping: isPumping(state),
  };
  for (const [name, alerts] of Object.entries(ALERTS)) {
    const alert = known[name] != null && known[name] !== now[name] && alerts[now[name]];
    if (alert && wanted) say(named(alert[0]), alert[1]);
  }
  known = now;
}

/** Other voices send the words to a server, and are silent without the internet. */
function localVoice() {
  const voices = window.speechSynthesis?.getVoices() ?? [];
  return voices.find((voice) => voice.localService && voice.lang.startsWith("en"));
}

function say(words, notesHz) {
  const voice = localVoice();
  if (!voice) return chime(notesHz);
  const utterance = Object.assign(new SpeechSynthesisUtterance(words), { voice });
  utterance.addEventListener("error", () => chime(notesHz));
  speechSynthesis.speak(utterance);
}
