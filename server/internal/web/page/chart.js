import {Axis} from './axis.js';
import {button, byId, counted, fill, make} from './dom.js';
import {isUnknown, isUnnamed} from './time.js';

// An end at infinity stops this far inside the view, so that its outline shows. Any other is cut off outside it.
const OPEN_INSET = 4, OVERHANG = 20, LEAST_WIDTH = 3, FLAG_WIDTH = 20, CAPTION_WIDTH = 44;

/** Draws a sheet's lanes. The Tab key reaches only one bar, and the arrow keys move from it to the others. */
export class Chart {
  /** For each lane, its element and its bars in order of time. */
  #lanes = [];
  #current = null;

  /** actions has chooseRow(row), chooseUnknown(name), and turnLane(lane, step) for a lane with more rows than fit. */
  constructor(actions) {
    this.actions = actions;
    this.axis = new Axis({ruler: byId('axis'), grid: byId('grid'), surface: byId('chart'), draw: () => this.#place()});
  }

  get #bars() {
    return this.#lanes.flatMap(lane => lane.bars);
  }

  show(sheet, ifEmpty) {
    this.sheet = sheet;
    this.axis.clock = sheet?.clock;
    this.#lanes = sheet?.lanes.map(lane => this.#build(lane)) ?? [];
    byId('chart').style.setProperty('--letters', Math.max(0, ...this.#lanes.map(({lane}) => sheet.nameOf(lane).length)));
    fill(byId('corner'), sheet?.shape.key.join(' · '));
    fill(byId('lanes'), this.#lanes.map(lane => lane.element), !this.#lanes.length && make('p.nothing', {}, ifEmpty));
    if (!this.#lanes.length) this.axis.clock = null;
    for (const id of ['axis', 'grid']) fill(byId(id));
    this.#makeCurrent(this.#bars[0]);
  }

  /** Shows some rows, or all, from end to end. */
  fit(rows = this.sheet?.rows) {
    if (!this.axis.clock) return;
    this.axis.fit(this.sheet.spanOf(rows));
    this.axis.redraw();
  }

  /**
   * Highlights the rows in conflict, the chosen rows, and the endpoints that name one unknown.
   * hasConflict(lane) also covers the rows of a lane that are not drawn.
   */
  mark({conflicting, hasConflict, chosen, unknown}) {
    for (const {lane, bars, element} of this.#lanes) {
      for (const bar of bars) {
        const inConflict = conflicting.has(bar.row.id);
        bar.element.classList.toggle('conflict', inConflict);
        bar.element.classList.toggle('chosen', chosen.has(bar.row.id));
        bar.element.ariaLabel = bar.element.title = (inConflict ? 'In conflict: ' : '') + bar.description;
        for (const part of bar.parts) part.element.classList.toggle('chosen', Boolean(unknown) && part.name === unknown);
      }
      element.classList.toggle('conflict', hasConflict(lane) || bars.some(bar => conflicting.has(bar.row.id)));
    }
  }

  /** Brings one of some rows into view, and reports whether any is on the page. */
  reveal(ids) {
    const bar = [this.#current, ...this.#bars].find(bar => ids.has(bar?.row.id));
    if (bar) this.#bringIntoView(bar);
    return Boolean(bar);
  }

  focus(laneIndex) {
    this.#makeCurrent(this.#lanes[laneIndex]?.bars[0] ?? this.#current);
    this.#current?.element.focus();
  }

  #build(lane) {
    const bars = lane.rows.map(row => this.#bar(row)).sort((a, b) => a.possible.from - b.possible.from || a.possible.to - b.possible.to || 0);
    const ends = [];
    for (const bar of bars) {
      const free = ends.findIndex(end => end <= bar.possible.from), level = free < 0 ? ends.length : free;
      ends[level] = bar.possible.to;
      bar.element.style.setProperty('--level', level);
    }
    const name = this.sheet.nameOf(lane), [earlier, later] = this.sheet.shape.along ? ['Earlier', 'Later'] : ['More', 'Back'];
    const turn = (step, text) => Object.assign(button('.link', () => this.actions.turnLane(lane, step), text), {ariaLabel: `${text} rows of ${name}`});
    const remark = lane.gappy ? 'Part of a long lane: other rows may lie between these' : !bars.length && 'No row by then';
    const bands = lane.unread.map(span => ({...span, element: make(`span.unread.${span.side.toLowerCase()}`, {},
      make('span.remark', {}, `${span.side} rows not drawn`))}));
    const pointer = Object.assign(button('.link.elsewhere', () => this.fit(lane.rows)), {tabIndex: -1, hidden: true});
    const element = make('div.lane', {role: 'group', ariaLabel: name},
      make('div.name', {},
        make('div.key', {title: name}, make('i.warning'), make('bdi', {}, name)),
        (lane.next || lane.trail.length > 0) && make('div.turns', {}, lane.next && turn(1, earlier), lane.trail.length > 0 && turn(-1, later))),
      make('div.track', {}, [...bands, ...bars].map(({element}) => element), pointer, remark && make('span.remark', {}, remark)));
    element.style.setProperty('--levels', ends.length + (remark ? 1 : 0));
    return {lane, element, bars, bands, pointer};
  }

  #bar(row) {
    const {possible, certain} = this.sheet.extentOf(row), [start, end] = this.sheet.periodOf(row);
    const caption = this.sheet.captionOf(row), hasCore = certain.from < certain.to;
    const parts = [];
    // A part is labelled with its text. The one part that has room for the caption is labelled with its fullText.
    const part = (kind, from, to, name, text, pieces) => parts.push({
      element: make(`span.${kind}`, {}, make('span.text')), from, to, name, text, fullText: pieces.filter(Boolean).join(' – '),
    });
    const brief = name => isUnnamed(name) ? '?' : name;
    if (hasCore) {
      if (isUnknown(start)) part('possible.start', possible.from, certain.from, start, brief(start), [brief(start), caption]);
      part('certain', certain.from, certain.to, null, '', [caption]);
      if (isUnknown(end)) part('possible.end', certain.to, possible.to, end, brief(end), [caption, brief(end)]);
    } else {
      const names = [start, end].filter(isUnknown);
      part('possible.whole', possible.from, possible.to, names.length === 1 ? names[0] : null, '',
        [isUnknown(start) && brief(start), caption, isUnknown(end) && brief(end)]);
    }
    const element = make('button.bar', {type: 'button', tabIndex: -1}, parts.map(({element}) => element), make('i.warning'));
    element.classList.toggle('open-start', start === '-infinity');
    element.classList.toggle('open-end', end === 'infinity');
    element.classList.toggle('unbounded-start', isUnknown(start) && possible.from === -Infinity);
    element.classList.toggle('unbounded-end', isUnknown(end) && possible.to === Infinity);
    const bar = {row, element, parts, possible, description: this.sheet.describe(row)};
    element.onclick = event => {
      const name = parts.find(part => part.element.contains(event.target))?.name;
      this.#makeCurrent(bar);
      if (name && hasCore) this.actions.chooseUnknown(name);
      else this.actions.chooseRow(row);
    };
    element.onkeydown = event => this.#move(bar, event);
    return bar;
  }

  #place() {
    const {width, from, to} = this.axis;
    for (const {bars, bands, pointer} of this.#lanes) {
      for (const bar of bars) this.#placeBar(bar);
      for (const band of bands) {
        const left = Math.max(this.#pixel(band.from), 0), right = Math.min(this.#pixel(band.to), width);
        Object.assign(band.element.style, {left: `${left}px`, width: `${right - left}px`});
        band.element.hidden = right - left < LEAST_WIDTH;
      }
      const before = bars.filter(bar => bar.possible.to <= from).length, after = bars.filter(bar => bar.possible.from >= to).length;
      pointer.hidden = !bars.length || before + after < bars.length;
      if (!pointer.hidden) fill(pointer, before > 0 && '← ', `${counted(bars.length, 'row')} out of view`, after > 0 && ' →');
    }
  }

  #pixel(position) {
    return Math.min(Math.max(this.axis.pixel(position), -OVERHANG), this.axis.width + OVERHANG);
  }

  #placeBar({element, parts, possible}) {
    const {width} = this.axis;
    const left = possible.from === -Infinity ? Math.min(OPEN_INSET, this.#pixel(possible.to) - LEAST_WIDTH) : this.#pixel(possible.from);
    const right = Math.max(possible.to === Infinity ? width - OPEN_INSET : this.#pixel(possible.to), left + LEAST_WIDTH);
    const inBar = position => Math.min(Math.max(this.#pixel(position), left), right);
    const boxes = parts.map((part, i) => {
      const from = i === 0 ? left : inBar(part.from), to = i === parts.length - 1 ? right : inBar(part.to);
      return {part, from, to, seen: Math.min(to, width) - Math.max(from, 0)};
    });
    // The caption and the sign of a conflict go in the certain part, or in the widest if that has no room.
    const captioned = boxes.find(box => !box.part.name && box.seen >= CAPTION_WIDTH) ?? boxes.reduce((a, b) => b.seen > a.seen ? b : a);
    Object.assign(element.style, {left: `${left}px`, width: `${right - left}px`});
    element.style.setProperty('--caption', `${Math.max(captioned.from, 0) - left}px`);
    element.classList.toggle('narrow', captioned.to - captioned.from < FLAG_WIDTH);
    for (const {part, from, to} of boxes) {
      const hasCaption = part === captioned.part, text = hasCaption ? part.fullText : part.text;
      Object.assign(part.element.style, {left: `${from - left}px`, width: `${to - from}px`});
      part.element.style.setProperty('--hidden', `${Math.max(-from, 0)}px`);
      part.element.classList.toggle('narrow', to - from < FLAG_WIDTH);
      part.element.classList.toggle('captioned', hasCaption);
      if (part.element.textContent !== text) fill(part.element.firstChild, text);
    }
  }

  #move(bar, event) {
    if (event.shiftKey || event.ctrlKey || event.altKey || event.metaKey) return;
    const lanes = this.#lanes.map(lane => lane.bars).filter(bars => bars.length);
    const at = lanes.findIndex(bars => bars.includes(bar)), own = lanes[at], index = own.indexOf(bar);
    const middle = ({possible}) => (Math.max(possible.from, this.axis.from) + Math.min(possible.to, this.axis.to)) / 2;
    const distance = other => Math.abs(middle(other) - middle(bar));
    const nearest = bars => bars?.reduce((best, other) => distance(other) < distance(best) ? other : best);
    const targets = {
      ArrowLeft: own[index - 1], ArrowRight: own[index + 1], Home: own[0], End: own.at(-1),
      ArrowUp: nearest(lanes[at - 1]), ArrowDown: nearest(lanes[at + 1]),
    };
    if (!(event.key in targets)) return;
    event.preventDefault();
    const target = targets[event.key] ?? bar;
    this.#bringIntoView(target);
    target.element.focus();
  }

  #bringIntoView(bar) {
    this.#makeCurrent(bar);
    this.axis.reveal(bar.possible);
    this.axis.redraw();
    bar.element.scrollIntoView({block: 'nearest'});
  }

  #makeCurrent(bar) {
    if (this.#current) this.#current.element.tabIndex = -1;
    if ((this.#current = bar)) bar.element.tabIndex = 0;
  }
}
