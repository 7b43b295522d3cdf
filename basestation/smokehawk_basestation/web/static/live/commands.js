// Sends what the operator asks for, and says how it ended. Never sets a pump's displayed state.

import { post, Refused } from "../core/api.js";
import { byId, setStatus } from "../core/dom.js";
import { SERVER_SILENT_S, stateAgeS } from "../core/feed.js";
import { named } from "../core/names.js";
import { LINES } from "../core/rig.js";
import { has } from "./sampling.js";

const CONFIRMED_SHOWN_MS = 15_000;
const LEVELS = { pending: "pending", done: "good", refused: "bad", unknown: "caution" };

/** What the line may still show: the base's commands by ID, and under "own" this page's request. */
const showable = new Map();
let known = null;

function put(key, command) {
  showable.delete(key);
  showable.set(key, { ...command, atMs: performance.now() });
}

/** A new command replaces old outcomes, and no others: a refusal stays until then. */
function dropFinished() {
  for (const [key, { state }] of showable)
    if (key === "own" || state !== "pending") showable.delete(key);
}

/**
 * Resolves to whether the base took it. `text` names the request until the base reports on it.
 * One sent `quietly` shows only if it fails. It goes to the page's own rig, unless `rig` is given.
 */
export async function send(text, path, body = {}, { quietly = false, rig } = {}) {
  if (!quietly) {
    dropFinished();
    put("own", { text, state: "pending" });
  }
  try {
    const answer = await post(path, body, rig);
    if (!quietly && answer.id == null) put("own", { text, state: "done" });
    return true;
  } catch (error) {
    if (error instanceof Refused) put("own", { text, rig, state: "refused", reason: error.message });
    else put("own", { text, rig, state: "unknown", reason: "the base station did not answer" });
    return false;
  }
}

function follow(commands) {
  for (const command of commands) {
    if (!known?.has(command.id)) dropFinished();
    // After a reload, an old confirmation is no news.
    const news = known ? known.get(command.id) !== command.state : command.state !== "done";
    if (news) put(command.id, command);
  }
  known = new Map(commands.map(({ id, state }) => [id, state]));
  for (const [key, command] of showable) {
    if (key !== "own" && command.state === "pending" && !known.has(key)) {
      put(key, { ...command, state: "unknown", reason: "the base station lost track of it" });
    }
  }
}

/** A start that failed is no news once a later stop of the same pumps has been confirmed. */
function isOvertaken({ id, command, args }, commands) {
  const covers = (later) =>
    later.args.line === args?.line &&
    later.args.channel === args?.channel &&
    Object.keys(args).every((key) => args[key] == null || later.args[key] != null);
  return commands.some(
    (later) =>
      later.id > id && later.command === command && later.state === "done" && covers(later),
  );
}

export function showCommands(state) {
  follow(state.commands);
  const newestFirst = [...showable.values()]
    .reverse()
    .filter((one) => !isOvertaken(one, state.commands));
  const pending = newestFirst.filter((command) => command.state === "pending");
  const silent = stateAgeS() > SERVER_SILENT_S;
  const current = (command) =>
    performance.now() - command.atMs < CONFIRMED_SHOWN_MS || waitsForZero(command, state);
  let shown =
    newestFirst.find((command) => command.state === "refused" || command.state === "unknown") ??
    pending[0] ??
    newestFirst.find(current);
  if (shown?.state === "pending" && silent) {
    shown = { ...shown, state: "unknown", reason: "the base station is not answering" };
  }
  setStatus(byId("command"), shown ? named(outcome(shown, state), shown.rig) : "", LEVELS[shown?.state]);
  for (const button of document.querySelectorAll(".pump button")) {
    const waiting = pending.some(({ text }) => text === button.getAttribute("aria-label"));
    button.setAttribute("aria-busy", waiting && !silent);
  }
}

function waitsForZero({ args }, state) {
  const unstarted = (pump) => args?.[`${pump}_on`] && !has(state, `${pump}_pump`);
  const zeroing = has(state, "co2_zeroing") || has(state, "co2_settling");
  return zeroing && LINES.some(unstarted);
}

function outcome(command, state) {
  const { text, state: ending, reason } = command;
  if (ending !== "done") return `${text}: ${ending}${reason ? ` (${reason})` : ""}`;
  return `${text}: confirmed${waitsForZero(command, state) ? ", and starts after the CO₂ zero" : ""}`;
}
