// Ticks for an axis of real elapsed time, labelled on a zone's clock. Plotly's own date axis knows no zones.

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const MONTH = 30.4 * DAY;
const STEPS = [[5, 15, 30].map((n) => n * MINUTE), [1, 2, 3, 6, 12].map((n) => n * HOUR), [1, 2, 7, 14].map((n) => n * DAY)].flat();
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 1200];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export function timeTicks(from, to, timeZone, most) {
  const offsets = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  const names = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "short" });
  const zoneName = (format, instant) => format.formatToParts(instant).find((part) => part.type === "timeZoneName").value;
  const offset = (instant) => {
    const [, sign, hours, minutes] = zoneName(offsets, instant).match(/([+-])(\d\d):(\d\d)/) ?? [0, "+", 0, 0];
    return Number(`${sign}1`) * (hours * HOUR + minutes * MINUTE);
  };
  // A clock reading is handled as the UTC instant that is spelt the same. It may happen twice, or never.
  const reading = (instant) => instant + offset(instant);
  const instantsOf = (clock) =>
    [...new Set([clock - offset(clock - DAY), clock - offset(clock + DAY)])].filter((instant) => reading(instant) === clock);

  const least = (to - from) / most;
  const step = STEPS.find((each) => each >= least);
  const clocks = [];
  if (step) {
    const first = Math.floor((reading(from) - HOUR) / step) * step;
    for (let clock = first; clock <= reading(to) + HOUR; clock += step) clocks.push(clock);
  } else {
    const months = MONTH_STEPS.find((each) => each * MONTH >= least) ?? 12_000;
    const year = new Date(from).getUTCFullYear();
    for (let n = 0; Date.UTC(year, n) <= to + DAY; n += months) clocks.push(Date.UTC(year, n));
  }

  const ticks = clocks.flatMap((clock) =>
    instantsOf(clock).map((instant, _, all) => {
      const date = new Date(clock);
      const month = MONTHS[date.getUTCMonth()];
      if (!step) return [instant, `${month} ${date.getUTCFullYear()}`];
      if (clock % DAY === 0) return [instant, `${date.getUTCDate()} ${month}`];
      const time = date.toISOString().slice(11, 16);
      return [instant, all.length > 1 ? `${time}<br>${zoneName(names, instant)}` : time];
    }),
  );
  const shown = ticks.filter(([instant]) => from <= instant && instant <= to);
  return { tickvals: shown.map((tick) => tick[0]), ticktext: shown.map((tick) => tick[1]) };
}
