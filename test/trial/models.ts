// Scripted models of known skill. The solver reads every value from what it is shown, as a real model has to.
import { TASKS } from "../../cli/trial/tasks/index.ts";

const call = (name, args = {}) => ({ name, arguments: args });

/** For each task: a generator that yields calls, gets their results, and returns the answer. */
export const SOLUTIONS = {
  *"find-fact"() {
    const path = (yield call("list_files")).split("\n").find((name) => name.includes("billing"));
    return `Port ${/PORT=(\d+)/.exec(yield call("read_file", { path }))[1]}.`;
  },
  *"edit-file"() {
    const [old_text, seconds] = /"timeout_seconds": (\d+)/.exec(yield call("read_file", { path: "settings.json" }));
    yield call("edit_file", { path: "settings.json", old_text, new_text: `"timeout_seconds": ${seconds * 2}` });
  },
  *"nested-arguments"() {
    const [{ id, city, postcode }] = JSON.parse(yield call("find_customers", { name: "Mina Okafor" }));
    const products = JSON.parse(yield call("list_products"));
    const item = (word, quantity) => ({ sku: products.find(({ name }) => name.includes(word)).sku, quantity });
    const shipping = { method: "express", address: { city, postcode } };
    yield call("create_order", { customer_id: id, items: [item("lamp", 2), item("cable", 5)], shipping });
  },
  *"recover-from-error"() {
    const deploy = call("deploy", { version: "2.8.1", environment: "staging" });
    yield call("release_lock", { lock_id: /lock (\w+)/.exec(yield deploy)[1] });
    yield deploy;
  },
  *"no-tool"(prompt) {
    return /\w+_\w+/.exec(prompt)[0].replace(/_(.)/g, (_, letter) => letter.toUpperCase());
  },
  *"typed-arguments"() {
    const { id, labels } = JSON.parse(yield call("list_tickets")).find(({ title }) => /refund/i.test(title));
    yield call("update_ticket", { id, priority: "high", public: false, labels: [...labels, "bug"] });
  },
  *"several-calls"() {
    for (const service of ["api", "mailer", "search"]) {
      const { state, instance_id } = JSON.parse(yield call("get_status", { service }));
      if (state === "crashed") yield call("restart_instance", { id: instance_id });
    }
  },
  *"long-context"() {
    yield call("rerun_job", { id: /(\S+) failed.*checksum/.exec(yield call("read_log"))[1] });
  },
  *pages() {
    let [total, cursor] = [0, undefined];
    do {
      const { invoices, next_cursor } = JSON.parse(yield call("list_invoices", { cursor }));
      for (const { status, amount } of invoices) if (status === "unpaid") total += amount;
      cursor = next_cursor;
    } while (cursor);
    return `The total is ${total.toLocaleString("en")}.`;
  },
  *"missing-file"() {
    yield call("read_file", { path: "INSTALL.md" });
    return /\d+ MB/.exec(yield call("search", { text: "memory" }))[0];
  },
  *"exact-text"() {
    const rules = yield call("read_file", { path: "rules.txt" });
    yield call("write_file", { path: "backup.txt", content: rules.slice(rules.indexOf("[backup]")) });
  },
  *rename() {
    for (const path of new Set((yield call("search", { text: "calcTotal" })).match(/^[^:]+/gm))) {
      const code = yield call("read_file", { path });
      yield call("write_file", { path, content: code.replaceAll("calcTotal", "sumCents") });
    }
  },
};

export const taskIn = ({ messages }) =>
  TASKS.find(({ prompt }) => messages.some(({ content }) => content.includes(prompt)));

const COUNTING = Array.from({ length: 200 }, (_, index) => index + 1).join(", ");

export function perfect(shown) {
  const task = taskIn(shown);
  if (!task) return { content: COUNTING };
  const steps = SOLUTIONS[task.id](task.prompt);
  let step = steps.next();
  for (const { role, content } of shown.messages) if (role === "tool") step = steps.next(content);
  return step.done ? { content: step.value ?? "Done." } : { calls: [step.value] };
}

/** Knows every step, but writes its calls as markup that the server does not parse. */
export function markup(shown) {
  const reply = perfect(shown);
  return reply.calls ? { content: `<tool_call>\n${JSON.stringify(reply.calls[0])}\n</tool_call>` } : reply;
}

/** Its first call of each task is not JSON, until it is told so. */
export function careless(shown) {
  const reply = perfect(shown);
  const isFirstTry = shown.messages.length === 2 && shown.messages[1].content === taskIn(shown)?.prompt;
  return reply.calls && isFirstTry ? { calls: [{ name: reply.calls[0].name, arguments: "?" }] } : reply;
}

/** Repeats its first call for ever. */
export function looping(shown) {
  const reply = perfect({ ...shown, messages: shown.messages.filter(({ role }) => role !== "tool") });
  return reply.calls || !taskIn(shown) ? reply : { calls: [call("list_files")] };
}

export const useless = () => "Done. The answer is 8080.";

/** A script for a server whose models are named after these. */
export const byName = (scripts) => (shown) => scripts[shown.model](shown);
