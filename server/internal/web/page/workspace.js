import {Audit} from './audit.js';
import {Chart} from './chart.js';
import {byId, counted, fill, messageOf} from './dom.js';
import {Filter} from './filter.js';
import {Panel} from './panel.js';
import {ask, Latest} from './server.js';
import {Sheet} from './sheet.js';

/** One table on the screen: which page of it is shown, and what is chosen there. */
export class Workspace {
  #sheet = null;
  #audit = null;
  #place = {};
  #chosen = new Set();
  #unknown = null;
  /** Where the focus returns when the details close. */
  #opener = null;
  #reading = new Latest();
  #auditing = new Latest();
  #explaining = new Latest();

  /** moved is called with each query that was answered. */
  constructor(moved) {
    this.moved = moved;
    this.chart = new Chart(this);
    this.panel = new Panel(this);
    this.filter = new Filter(change => this.#read({...this.query, ...change}, {}));
  }

  /** Shows the first page of a query, which names a table. null shows nothing, and forgets all that was read. */
  async open(query) {
    for (const task of [this.#reading, this.#auditing]) task.start();
    this.#sheet = this.#audit = null;
    this.query = query;
    this.close();
    this.chart.show(null, 'Reading…');
    this.filter.show(null, query ?? {filter: {}, until: ''});
    for (const id of ['conflicts', 'unknowns', 'count', 'error']) fill(byId(id));
    for (const id of ['first', 'previous', 'next', 'last']) byId(id).ariaDisabled = true;
    if (query) await this.#read(query, {});
  }

  async refresh() {
    const {from, to} = this.chart.axis, hadRows = this.#sheet?.rows.length;
    if (await this.#read(this.query, this.#place, {auditAgain: true}) && hadRows) Object.assign(this.chart.axis, {from, to}).redraw();
  }

  /** Goes to the first, previous, next or last page, if there is one. */
  async turn(which) {
    if (byId(which).ariaDisabled === 'true') return;
    const {lanes} = this.#sheet, wasInChart = byId('chart').contains(document.activeElement);
    const places = {first: {}, last: {backward: true}, next: {beyond: lanes.at(-1)?.key}, previous: {beyond: lanes[0]?.key, backward: true}};
    if (await this.#read(this.query, places[which]) && wasInChart) this.chart.focus();
  }

  async turnLane(lane, step) {
    const from = step > 0 ? lane.next : lane.trail.at(-1), {database, table, index} = this.query;
    const reply = await this.#ask('lane', {database, table, index, key: lane.key, from});
    if (!reply) return;
    this.#sheet.setStretch(lane, reply, from, step > 0 ? [...lane.trail, lane.from] : lane.trail.slice(0, -1));
    this.#draw();
    this.chart.fit(lane.rows);
    this.chart.focus(this.#sheet.lanes.indexOf(lane));
  }

  /** Returns the reply, or null if it failed or a later request replaced it. */
  async #ask(route, question) {
    const signal = this.#reading.start();
    byId('chart').ariaBusy = true;
    let reply = null, failure = null;
    try {
      reply = await ask(route, question, signal);
    } catch (error) {
      failure = error;
    }
    if (signal.aborted) return null;
    byId('chart').ariaBusy = false;
    fill(byId('error'), failure && messageOf(failure));
    if (failure && !this.#sheet) this.chart.show(null, '');
    return reply;
  }

  async #read(query, place, {keepDetails = false, auditAgain = false} = {}) {
    const reply = await this.#ask('lanes', {...query, ...place});
    if (!reply) return false;
    this.#sheet = new Sheet(reply, query.until);
    this.#place = place;
    this.moved(this.query = query);
    if (!keepDetails) this.close();
    const [ahead, behind] = [reply.more, Boolean(place.beyond)];
    for (const id of ['first', 'previous']) byId(id).ariaDisabled = !(place.backward ? ahead : behind);
    for (const id of ['next', 'last']) byId(id).ariaDisabled = !(place.backward ? behind : ahead);
    this.filter.show(reply.shape, query);
    if (!this.#audit || auditAgain) {
      this.#audit = new Audit({database: query.database, table: query.table}, this.#auditing.start(), () => this.#showAudit());
      this.#audit.findMore();
    }
    this.#draw();
    byId('chart').scrollTop = 0;
    this.chart.fit();
    return true;
  }

  #draw() {
    const sheet = this.#sheet, filtered = Object.keys(this.query.filter).length > 0;
    this.chart.show(sheet, filtered ? 'No row has this key. A filter takes the whole value.'
      : this.#place.beyond ? 'There are no more rows.' : 'This table has no rows.');
    this.panel.listUnknowns(sheet);
    fill(byId('count'), `${counted(sheet.lanes.length, 'lane')}, ${counted(sheet.rows.length, 'row')}`);
    const unsolved = sheet.unknowns.filter(name => !sheet.windows[name]).length;
    if (unsolved) fill(byId('error'), `No window was found for ${counted(unsolved, 'unknown')}, within the time limit and the calendar. Those ends are drawn without a bound.`);
    this.#showAudit();
  }

  #showAudit() {
    this.panel.listConflicts(this.#sheet, this.#audit);
    this.#mark();
  }

  #mark() {
    const troubled = new Set(this.#audit?.rows.map(row => JSON.stringify(this.#sheet.keyOf(row))));
    const hasConflict = lane => troubled.has(JSON.stringify(lane.label));
    this.chart.mark({conflicting: this.#audit?.byRow ?? new Map(), hasConflict, chosen: this.#chosen, unknown: this.#unknown});
  }

  #choose(rows, unknown = null) {
    if (!byId('detail').contains(document.activeElement)) this.#opener = document.activeElement;
    this.#explaining.start();
    this.#chosen = new Set(rows.map(row => row.id).filter(Boolean));
    this.#unknown = unknown;
    this.#mark();
  }

  chooseRow(row) {
    const conflicts = this.#audit?.byRow.get(row.id) ?? [];
    if (conflicts.length) return this.chooseConflict(conflicts[0], conflicts.slice(1));
    this.#choose([row]);
    this.panel.showRow(this.#sheet, row);
    this.chart.reveal(this.#chosen); // On a phone the details may have covered it.
  }

  chooseConflict(conflict, others = []) {
    this.#choose(conflict.members);
    this.panel.showConflict(this.#sheet, conflict, this.#audit.repairsOf(conflict), others);
    this.chart.reveal(this.#chosen);
  }

  chooseUnknown(name) {
    const {database, table} = this.query, mentions = this.#sheet.rows.filter(row => this.#sheet.periodOf(row).includes(name));
    this.#choose([], name);
    const explanation = ask('unknown', {database, table, name}, this.#explaining.start()).then(found => {
      this.#chosen = new Set([found.notEarlier, found.notLater, found.gaps].flat(2).map(finding => finding?.id).filter(Boolean));
      this.#mark();
      return found;
    });
    this.panel.showUnknown(this.#sheet, name, explanation);
    this.chart.reveal(new Set(mentions.map(row => row.id)));
  }

  /** Brings a row into view. If it is on another page, its lane is read alone, and from the row's own time if that is needed. */
  async findRow(row) {
    const {key, columns, along} = this.#sheet.shape, cell = name => row.cells[columns.indexOf(name)];
    const query = {...this.query, filter: Object.fromEntries(key.map(name => [name, cell(name)]))};
    const times = along && !cell(along).startsWith('?') ? ['', cell(along)] : [''];
    this.#chosen = new Set([...this.#chosen, row.id]);
    while (!this.chart.reveal(new Set([row.id]))) {
      if (!times.length) return fill(byId('error'), 'The row lies further on in this lane.');
      if (!await this.#read({...query, until: times.shift()}, {}, {keepDetails: true})) return;
    }
    this.chart.fit(this.#sheet.rows.filter(({id}) => this.#chosen.has(id)));
    this.#mark();
  }

  close() {
    const hadFocus = byId('detail').contains(document.activeElement);
    this.#explaining.start();
    this.#chosen = new Set();
    this.#unknown = null;
    this.panel.close();
    this.#mark();
    if (!hadFocus) return;
    if (this.#opener?.isConnected) this.#opener.focus();
    else this.chart.focus();
  }
}
