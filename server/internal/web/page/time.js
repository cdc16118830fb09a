// A position on the axis is a number: the value itself under the unit INTEGER, and otherwise microseconds since 1970, without a time zone.

const SECOND = 1e6, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE, DAY = 24 * HOUR, YEAR = 365.2425 * DAY, MONTH = YEAR / 12;
const UNITS = {integer: 1, microsecond: 1, second: SECOND, minute: MINUTE, hour: HOUR, day: DAY};
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const multiples = (size, ...counts) => counts.map(count => count * size);
const decades = (first, count) => Array.from({length: count}, (_, power) => multiples(first * 10 ** power, 1, 2, 5)).flat();
const CALENDAR_STEPS = [
  ...decades(1, 6), ...multiples(SECOND, 1, 2, 5, 15, 30), ...multiples(MINUTE, 1, 2, 5, 15, 30), ...multiples(HOUR, 1, 2, 3, 6, 12),
  ...multiples(DAY, 1, 2, 7, 14), ...multiples(MONTH, 1, 2, 3, 6), ...decades(YEAR, 4),
];

export const isUnknown = time => time.startsWith('?');

/** Whether an unknown has a name that the server generated, which tells a reader nothing. */
export const isUnnamed = time => time.startsWith('?_');

function startOfDay(year, month, day) {
  return new Date(0).setUTCFullYear(year, month, day) * 1000;
}

/** The arithmetic of one unit of time. */
export class Clock {
  constructor(unit) {
    this.isCalendar = unit !== 'integer';
    this.unit = UNITS[unit];
    this.limits = this.isCalendar ? [startOfDay(0, 0, 1), startOfDay(10000, 0, 1)] : [-(2 ** 53), 2 ** 53];
  }

  position(time) {
    if (time.endsWith('infinity')) return time.startsWith('-') ? -Infinity : Infinity;
    if (!this.isCalendar) return Number(time);
    const [year, month, day, hour = 0, minute = 0, second = 0] = time.split(/[- :]/).map(Number);
    return startOfDay(year, month - 1, day) + hour * HOUR + minute * MINUTE + Math.round(second * SECOND);
  }

  /** Whether a position is worth fitting into view. Plain periods write "for ever" as the first or last date that a database takes. */
  isOrdinary(position) {
    return !this.isCalendar || position >= startOfDay(1, 0, 2) && position !== startOfDay(1000, 0, 1) && position < startOfDay(9999, 0, 1);
  }

  /** The narrowest view around a position, in which doubles still tell pixels apart. */
  narrowest(position) {
    return Math.max(4 * this.unit, Math.abs(position) * 2 ** -46);
  }

  /** Round positions in a view, at least a distance apart, each with a label and the larger unit that it lies in. */
  ticks(from, to, distance) {
    const steps = this.isCalendar ? CALENDAR_STEPS : decades(1, 17);
    const step = steps.find(size => size >= distance && size >= this.unit) ?? steps.at(-1);
    const positions = this.isCalendar && step >= MONTH ? monthsIn(from, to, Math.round(step / MONTH))
      : stepsIn(from, to, step, this.isCalendar && step >= 7 * DAY ? 4 * DAY : 0); // Weeks begin on Monday.
    return positions.filter(at => at >= from && at >= this.limits[0] && at < this.limits[1])
      .map(at => ({at, ...this.isCalendar ? calendarLabel(at, step) : {label: at.toLocaleString('en'), context: ''}}));
  }
}

function stepsIn(from, to, step, origin) {
  const first = Math.ceil((from - origin) / step);
  return Array.from({length: Math.floor((to - origin) / step) - first + 1}, (_, i) => (first + i) * step + origin);
}

function monthsIn(from, to, count) {
  const [first, last] = [from, to].map(at => new Date(at / 1000)).map(date => date.getUTCFullYear() * 12 + date.getUTCMonth());
  return stepsIn(first, last, count, 0).map(month => startOfDay(0, month, 1));
}

function calendarLabel(at, step) {
  const date = new Date(Math.floor(at / 1000));
  const year = String(date.getUTCFullYear()), month = MONTHS[date.getUTCMonth()], day = `${date.getUTCDate()} ${month}`;
  const clock = date.toISOString().slice(-13, -5);
  if (step >= YEAR) return {label: year, context: ''};
  if (step >= MONTH) return {label: month, context: year};
  if (step >= DAY) return {label: day, context: year};
  if (step >= SECOND) return {label: step >= MINUTE ? clock.slice(0, 5) : clock, context: `${day} ${year}`};
  const fraction = String((at % SECOND + SECOND) % SECOND).padStart(6, '0');
  return {label: `.${step >= 1000 ? fraction.slice(0, 3) : fraction}`, context: `${day} ${year} ${clock}`};
}
