import { messageOf } from "../api.ts";
import { type Child, h } from "./dom.ts";
import { button } from "./parts.ts";

/** Dialogs stand outside everything that a refresh redraws, so what is typed in one stays. */
export function openDialog(title: string, ...children: Child[]): HTMLDialogElement {
  const id = `dialog-${document.querySelectorAll("dialog").length}`;
  const dialog = h("dialog", { "aria-labelledby": id }, h("h2", { id }, title), children);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

interface Question<Result> {
  title: string;
  body: Child;
  action: string;
  danger?: boolean;
  submit(): Promise<Result>;
  /** Runs once the dialog has closed and the focus is back. */
  done(result: Result): void;
}

/** A form in a dialog. It stays open, with the reason, where `submit` fails. */
export function ask<Result>({ title, body, action, danger, submit, done }: Question<Result>): void {
  const problem = h("p", { class: "problem", role: "alert" });
  const confirm = h("button", { type: "submit", class: danger ? "danger" : "primary" }, action);
  const onsubmit = async (event: Event) => {
    event.preventDefault();
    // Not `disabled`, which would drop the focus.
    if (confirm.ariaDisabled) return;
    confirm.ariaDisabled = "true";
    problem.textContent = "";
    try {
      const result = await submit();
      dialog.close();
      done(result);
    } catch (error) {
      problem.textContent = messageOf(error);
      confirm.ariaDisabled = null;
    }
  };
  const cancel = button("Cancel", () => dialog.close());
  const dialog = openDialog(title, h("form", { onsubmit }, body, problem, h("footer", {}, cancel, confirm)));
}
