// The alarm bar, for all the rigs. The base holds their alarms for all viewers; the page adds one
// for a base that does not answer.

import { send } from "./commands.js";
import { byId, element, setData, setList, setStatus, setText } from "../core/dom.js";
import { feed, feeds, SERVER_SILENT_S } from "../core/feed.js";
import { named } from "../core/names.js";

/** The page's own alarms: by the feed that is silent, or under null if all are. */
const silences = new Map();
let listed = [];

export function setUpAlarms() {
  byId("acknowledge").addEventListener("click", () => acknowledge(listed.slice(0, 1)));
  byId("acknowledge-all").addEventListener("click", () => acknowledge(listed));
}

function acknowledge(alarms) {
  for (const alarm of alarms.filter(({ cause }) => !cause)) alarm.acknowledged = true;
  for (const one of feeds) {
    const causes = alarms.filter(({ from }) => from === one).map(({ cause }) => cause);
    const how = { quietly: true, rig: one.other };
    if (causes.length) send("Acknowledge", "acknowledgements", { causes }, how);
  }
}

function watchBase(expected) {
  // Streams that end together were last heard up to a second apart, and return as far apart.
  const silentFor = (one, s) => expected && one.stateAgeS() > s;
  const allSilent = feeds.every((one) => silentFor(one, SERVER_SILENT_S));
  const anyAnswers = feeds.some((one) => !silentFor(one, SERVER_SILENT_S / 2));
  const recovering = silences.get(null)?.sinceMs > performance.now() - 1000 * SERVER_SILENT_S;
  watch(null, allSilent, "The base station is not answering.");
  for (const one of feeds) {
    const silent = silentFor(one, SERVER_SILENT_S);
    const alone = silences.get(one)?.active || (anyAnswers && !recovering);
    watch(one, silent && alone, "The base station is not answering for this rig.");
  }
}

function watch(key, active, text) {
  if (active && !silences.has(key)) silences.set(key, { text, rig: key?.rig, acknowledged: false });
  const alarm = silences.get(key);
  if (alarm) Object.assign(alarm, { active }, active && { sinceMs: performance.now() });
  if (alarm?.acknowledged && !active) silences.delete(key);
}

function words({ text, active, rig }) {
  const sentence = active ? text : `Over now: ${text}`;
  return rig ? named(sentence, rig) : sentence;
}

/** The base's order, but over all the rigs. No alarm that waits is behind one that does not. */
function inOrder() {
  const held = [feed, ...feeds.filter((one) => one !== feed)].flatMap((one) => {
    return (one.state?.alarms ?? []).map((alarm) => ({ ...alarm, rig: one.rig, from: one }));
  });
  const own = [...silences.values()];
  const all = [...own.filter(({ active }) => active), ...held, ...own.filter(({ active }) => !active)];
  // With the whole base silent, no other alarm is known to hold, and none can be acknowledged.
  const rank = (alarm) => {
    if (alarm.active && alarm === silences.get(null)) return -1;
    return 2 * alarm.acknowledged + !alarm.active;
  };
  return all.sort((a, b) => rank(a) - rank(b));
}

/** `notice` is shown while all is well. Returns whether an alarm awaits acknowledgement. */
export function showAlarms(state, baseExpected, notice) {
  byId("switch-payload").hidden = !state?.other_payloads.length;
  watchBase(baseExpected);
  listed = inOrder();
  const [first] = listed;
  const fresh = Boolean(first && !first.acknowledged);
  const urgent = fresh && first.active;
  setData(byId("alarm-bar"), "state", first && (urgent ? "new" : "held"));
  if (first) setStatus(byId("alarm-text"), words(first), urgent ? "bad" : "caution");
  else setStatus(byId("alarm-text"), ...(notice ?? ["No alarms", "good"]));
  byId("acknowledge").hidden = !fresh;
  const cutOff = first && byId("alarm-text").scrollHeight > byId("alarm-text").clientHeight + 4;
  byId("open-alarms").hidden = listed.length < 2 && !cutOff;
  setText(byId("open-alarms"), listed.length < 2 ? "More" : `+${listed.length - 1} more`);
  const lines = listed.map((alarm) => [
    `${words(alarm)}${alarm.acknowledged ? " (acknowledged)" : ""}`,
    alarm.active && !alarm.acknowledged ? "bad" : "caution",
  ]);
  setList(byId("alarms"), lines, (line) => setStatus(element("li"), ...line));
  return fresh;
}
