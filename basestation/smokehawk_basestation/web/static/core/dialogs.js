// Asks the operator something.

import { byId, element, setText } from "./dom.js";
import { tag } from "./names.js";

export function setUpDialogs() {
  for (const button of document.querySelectorAll("[data-close]")) {
    button.addEventListener("click", () => button.closest("dialog").close());
  }
  // A dialog shuts out the rest of the page, and a Stop must never wait for one.
  for (const form of document.querySelectorAll("dialog form")) {
    const stop = Object.assign(element("button", "stop", "Stop pumps"), { type: "button" });
    stop.addEventListener("click", () => {
      document.querySelector('.both [data-on="false"]').click();
    });
    form.append(stop);
  }
  for (const name of ["preflight", "alarms", "assumptions"]) {
    byId(`open-${name}`).addEventListener("click", () => byId(`${name}-dialog`).showModal());
  }
}

/** Shows a dialog's form with `values` filled in. Resolves to its fields, or null if cancelled. */
export function ask(id, values = {}) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const property = (input) => (input.type === "checkbox" ? "checked" : "value");
  const inputs = [...form.querySelectorAll("input, select")];
  form.reset();
  for (const input of inputs.filter(({ name }) => name in values)) {
    input[property(input)] = values[input.name];
  }
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    const closed = () => {
      const fields = Object.fromEntries(
        inputs.map((input) => [input.name, input[property(input)]]),
      );
      form.reset();
      resolve(dialog.returnValue === "yes" ? fields : null);
    };
    dialog.addEventListener("close", closed, { once: true });
  });
}

/** `rig` is the one that it concerns, if not the page's own. */
export async function confirmed(question, action, rig) {
  tag(byId("confirm-dialog").querySelector("form"), rig);
  setText(byId("confirm-text"), question);
  setText(byId("confirm-yes"), action);
  return (await ask("confirm-dialog")) !== null;
}
