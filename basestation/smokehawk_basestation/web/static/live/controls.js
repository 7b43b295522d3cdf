// What each control does, and which of them ask first.

import { askChannels, setUpChannels } from "./channels.js";
import { send } from "./commands.js";
import { ask, confirmed } from "../core/dialogs.js";
import { byId, setText, STALE_S } from "../core/dom.js";
import { aged, feed, stateAgeS } from "../core/feed.js";
import { duration, fixed } from "../core/format.js";
import { THRESHOLDS } from "../core/rig.js";
import { askLimits } from "./limits.js";
import { has, isPumping } from "./sampling.js";
import { setUpSequence, showSequence } from "./sequence.js";

const SHORTCUTS = { a: "acknowledge", n: "open-note" };
let unsavedNote = "";

export function order(text, command, args = {}) {
  const askedS = () => feed.state && feed.state.sent_s + stateAgeS();
  return send(text, "commands", () => ({ command, args, asked_s: askedS() }));
}

const ACTIONS = {
  async "open-ids"(state) {
    if (state.sequence) return askChannels(state, order);
    // What follows a blank is seldom another, so neither its tick nor its IDs are offered again.
    const offered = state.flight.ids.blank ? {} : state.flight.ids;
    const ids = await ask("ids-dialog", offered);
    if (!ids) return;
    if (!ids.blank) return order("Sample IDs", "set_sample_ids", ids);
    // An ID that was left as it stood is still that of the last sample.
    const fresh = Object.entries(ids).filter(([key, id]) => key !== "blank" && id !== offered[key]);
    const names = Object.fromEntries(fresh);
    if (feed.state.flight.shut_down || aged(feed.state.age_s) > STALE_S)
      send("Add blank", "corrections", { action: "add_blank", ...names });
    else order("Sample IDs", "set_sample_ids", fresh.length ? { ...names, blank: true } : ids);
  },

  trigger(state) {
    order(byId("trigger").textContent, "set_trigger", { armed: !has(state, "trigger_armed") });
  },

  "open-limits"(state) {
    askLimits(state, feed.about, order);
  },

  async "mark-background"(state) {
    const ppm = state.estimate?.excess.co2_ppm;
    const question =
      `CO₂ is ${fixed(ppm, 0)} ppm above the present background. ` +
      "A mark that holds smoke is set aside. Were the last 15 s clean air?";
    if (ppm >= THRESHOLDS.plume_ppm && !(await confirmed(question, "Mark as clean air"))) return;
    send("Mark background", "background");
  },

  async zero(state) {
    const sampling = isPumping(state);
    const question = "A sample is running. It will have no CO₂ for about half a minute. Zero now?";
    if (sampling && !(await confirmed(question, "Zero now"))) return;
    order("Zero CO₂", "zero_co2", { during_sample: sampling });
  },

  async "open-note"() {
    const note = await ask("note-dialog", { text: unsavedNote });
    if (note) unsavedNote = (await send("Note", "notes", note)) ? "" : note.text;
  },

  async shutdown(state) {
    const warnings = [
      "Shut the payload down? Only a power cycle starts it again.",
      isPumping(state) ? "A sample is running, and will end." : "",
      has(state, "trigger_armed") ? "The trigger is still armed, and will be disarmed." : "",
      state.link.backlog ? `${state.link.backlog} records have not reached the base yet.` : "",
    ];
    if (await confirmed(warnings.join(" "), "Shut down payload")) order("Shut down", "shutdown");
  },

  async "switch-payload"({ other_payloads: [other], flight }) {
    const question =
      `Turn the page and Start from flight ${flight.number}, on for ${duration(flight.time_s)}, ` +
      `to the other payload's flight ${other.number}, on for ${duration(other.time_s)}? ` +
      "Running pumps keep running.";
    if (!(await confirmed(question, "Switch payload"))) return;
    send("Switch payload", "payload", { boot: other.boot });
  },

  "set-clock"() {
    send("Set base clock", "clock", () => ({ utc_s: Date.now() / 1000 }));
  },
};

export function setUpControls() {
  byId("zero").hidden = !feed.about.can_zero_co2;
  if (feed.about.valves) {
    setUpSequence(feed.about.valves, order);
    setUpChannels(feed.about.valves);
  }
  for (const [id, action] of Object.entries(ACTIONS)) {
    byId(id).addEventListener("click", () => feed.state && action(feed.state));
  }
  for (const button of document.querySelectorAll("[data-pumps]")) {
    const { pumps, on } = button.dataset;
    const args = Object.fromEntries(pumps.split(" ").map((pump) => [`${pump}_on`, on === "true"]));
    button.addEventListener("click", () =>
      order(button.getAttribute("aria-label"), "set_pumps", args),
    );
  }
  addEventListener("keydown", (event) => {
    const id = SHORTCUTS[event.key?.toLowerCase()];
    const chord = event.ctrlKey || event.metaKey || event.altKey || event.repeat;
    if (!id || chord || document.querySelector("dialog[open], select:focus") || byId(id).hidden)
      return;
    event.preventDefault();
    byId(id).click();
  });
}

export function showControls(state) {
  showSequence(state);
  const mayPump = isPumping(state) || has(state, "trigger_armed");
  document.body.classList.toggle("pumping", mayPump);
  setText(byId("trigger"), has(state, "trigger_armed") ? "Disarm trigger" : "Arm trigger");
}
