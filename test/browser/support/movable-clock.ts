/** An `addition`: a clock that a request or an upstream's answer can move on by an `x-skip-ms` header. */
export const MOVABLE_CLOCK = `{
  const [realNow, realFetch, serve] = [Date.now, fetch, index_default.fetch];
  let skippedMs = 0;
  const skipClock = (message) => ((skippedMs += Number(message.headers.get("x-skip-ms"))), message);
  Date.now = () => realNow() + skippedMs;
  globalThis.Date = new Proxy(Date, { construct: (Real, given) => new Real(...(given.length ? given : [Real.now()])) });
  globalThis.fetch = (...request) => realFetch(...request).then(skipClock);
  index_default.fetch = (request, ...rest) => serve(skipClock(request), ...rest);
}`;
