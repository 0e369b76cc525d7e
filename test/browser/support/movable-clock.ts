/** The Worker bundle, with a clock that a request or an upstream's answer can move on by an `x-skip-ms` header. */
export function withMovableClock(bundle) {
  const exports = bundle.lastIndexOf("export {");
  const [exported, worker] = /([\w$]+) as default/.exec(bundle.slice(exports));
  return `${bundle.slice(0, exports)}${bundle.slice(exports).replace(exported, "clockedWorker as default")}
    const [realNow, realFetch] = [Date.now, fetch];
    let skippedMs = 0;
    const skipClock = (message) => ((skippedMs += Number(message.headers.get("x-skip-ms"))), message);
    Date.now = () => realNow() + skippedMs;
    globalThis.Date = new Proxy(Date, { construct: (Real, given) => new Real(...(given.length ? given : [Real.now()])) });
    globalThis.fetch = (...request) => realFetch(...request).then(skipClock);
    const clockedWorker = { fetch: (request, ...rest) => ${worker}.fetch(skipClock(request), ...rest) };`;
}
