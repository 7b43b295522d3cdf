// Puts a rig's name and colour on whatever concerns it. A base with one rig shows neither.

import { element, setData, setText } from "./dom.js";
import { feed, feeds } from "./feed.js";

const COLOURS = 4;

export const isOneOfSeveral = () => feeds.length > 1;

/** `text`, with the name of the rig in front. */
export const named = (text, rig = feed.rig) => (isOneOfSeveral() ? `${rig.name}: ${text}` : text);

/** Gives `target` the rig's colour, as `--rig`. Returns `target`. */
export function coloured(target, { payload }) {
  const place = feeds.findIndex((one) => one.rig.payload === payload);
  setData(target, "rig", String(1 + (place % COLOURS)));
  return target;
}

/** Heads a panel or a form with the name of the rig that its buttons act on. */
export function tag(target, rig = feed.rig) {
  if (!isOneOfSeveral()) return;
  if (!target.querySelector(":scope > .rig-tag")) target.prepend(element("strong", "rig-tag"));
  setText(coloured(target.firstChild, rig), rig.name);
}
