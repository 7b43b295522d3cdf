// The plot card: the span shown, the cursor, each lane's figure, and the pilot's panel.

import { byId, element, setText, setValue, STALE_S } from "../core/dom.js";
import { clockTime, duration, fixed, oldness } from "../core/format.js";
import { showPilot } from "./pilot.js";
import { drawPlots, LABELS_PX, LANES, setUpLanes } from "./plots.js";
import { indexAt, rowAt } from "../core/rows.js";

const LEAST_SPAN_S = 120;
const laneParts = [];
let spanS = 600;
let cursorShare = null; // of the plot's width, so that it stays under the pointer
let view;

export function setUpTraces(changed) {
  setUpLanes();
  byId("lanes").style.setProperty("--lanes", LANES.length);
  for (const { name, unit } of LANES) {
    const parts = { value: element("b", "value"), age: element("span", "age") };
    const title = element("span", "", element("b", "", name), ` ${unit}`);
    byId("lanes").append(element("div", "lane", title, parts.value, parts.age));
    laneParts.push(parts);
  }
  const buttons = [...byId("spans").children];
  for (const button of buttons) {
    button.addEventListener("click", () => {
      spanS = Number(button.dataset.span);
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      changed();
    });
  }
  const canvas = byId("plots");
  const point = (share) => {
    cursorShare = share == null ? null : Math.min(Math.max(share, 0), 1);
    changed();
  };
  canvas.addEventListener("pointermove", (event) =>
    point(event.offsetX / (canvas.clientWidth - LABELS_PX)),
  );
  for (const left of ["pointerleave", "blur"]) canvas.addEventListener(left, () => point(null));
  canvas.addEventListener("keydown", ({ key, shiftKey }) => {
    const stepS = { ArrowLeft: -1, ArrowRight: 1 }[key] * (shiftKey ? 10 : 1);
    if (key === "Escape") point(null);
    if (!stepS || !view) return;
    const fromS = view.cursorS ?? view.rows.at(-1)?.time_s ?? 0;
    point((fromS + stepS - view.fromS) / (view.toS - view.fromS));
  });
  new ResizeObserver(changed).observe(canvas);
}

/** `moment.latest(column)` gives [value, age]; `moment.nowS` is the right edge. */
export function showTraces(moment, offsetH, redraw) {
  const { nowS, timeS, journal, startUtcS } = moment;
  const rows = moment.rows.slice(0, indexAt(moment.rows, timeS + 0.001));
  const fromS = Math.max(nowS - spanS, rows[0]?.time_s ?? 0);
  const toS = Math.max(nowS, fromS + LEAST_SPAN_S);
  const cursorS = cursorShare == null ? null : fromS + cursorShare * (toS - fromS);
  const marks = journal.filter(
    ({ kind, time_s: at }) => at <= nowS && ["note", "background_mark"].includes(kind),
  );
  view = { rows, marks, fromS, toS, cursorS, untilS: nowS - timeS > STALE_S ? nowS : null };

  // The figures beside the lanes stay live: a pointer left on the plot must not freeze them.
  LANES.forEach(({ column, decimals }, k) => {
    const [value, ageS] = moment.latest(column);
    setValue(laneParts[k].value, fixed(value, decimals), ageS);
    setText(laneParts[k].age, value != null && ageS > STALE_S ? oldness(ageS) : "");
  });
  const lateS = moment.estimate?.ae33_lag_s;
  byId("late").hidden = !(lateS > 0);
  setText(byId("late"), `BC, BrC and AAE come ${lateS} s late`);
  setText(byId("cursor"), cursorS == null ? "" : cursorWords(rows, cursorS, startUtcS, offsetH));
  byId("key").classList.toggle("reading-off", cursorS != null);
  showPilot(moment, rows, redraw);
  if (redraw) drawPlots(byId("plots"), view);
}

function cursorWords(rows, cursorS, startUtcS, offsetH) {
  const row = rowAt(rows, cursorS);
  const atS = row?.time_s ?? cursorS;
  const when = `${duration(atS)} (${clockTime(startUtcS && startUtcS + atS, offsetH)})`;
  const figures = LANES.map(
    ({ name, column, decimals }) => `${name} ${fixed(row?.[column], decimals)}`,
  );
  return [when, ...(row ? figures : ["no record"])].join(" · ");
}
