import {byId, fill, make, messageOf} from './dom.js';
import {ask, useAccount} from './server.js';
import {Workspace} from './workspace.js';

const ACCESS_DENIED = 1045, ZOOM = 1.6, PAN = 0.2;

const workspace = new Workspace(remember);
let tables = [];
/** The query that last came from the address, and the one that was last written to it. */
let recalled = null, remembered = null;

function showOnly(id) {
  for (const other of ['sign-in', 'empty', 'workspace']) byId(other).hidden = other !== id;
  byId('account').hidden = id === 'sign-in';
  byId('table-choice').hidden = id !== 'workspace';
}

// The URL's fragment holds the query, so that bookmarks and the Back button work. Browsers never send a fragment.
function remember(query) {
  if (query === remembered) return;
  const {database, table, index, filter, until} = remembered = query;
  const pairs = [...Object.entries({database, table, index, until}).filter(([, value]) => value),
    ...Object.entries(filter).map(([name, value]) => value === null ? ['null', name] : [`key.${name}`, value])];
  const fragment = `#${new URLSearchParams(pairs)}`;
  if (query === recalled) history.replaceState(null, '', fragment);
  else if (fragment !== location.hash) history.pushState(null, '', fragment);
  document.title = `${database}.${table} · Meanwhile`;
}

const queryOf = at => ({...tables[at], index: '', until: '', filter: {}});
const positionOf = wanted => tables.findIndex(({database, table}) => database === wanted.database && table === wanted.table);

async function openRemembered() {
  const given = new URLSearchParams(location.hash.slice(1)), wanted = {database: given.get('database'), table: given.get('table')};
  const at = positionOf(wanted);
  const values = [...given].filter(([name]) => name.startsWith('key.')).map(([name, value]) => [name.slice('key.'.length), value]);
  const filter = Object.fromEntries([...values, ...given.getAll('null').map(name => [name, null])]);
  const query = recalled = at < 0 ? queryOf(0) : {...tables[at], index: given.get('index') ?? '', until: given.get('until') ?? '', filter};
  await openTable(query);
  if (at < 0 && wanted.table && workspace.query === query) {
    fill(byId('error'), `This is another table: ${wanted.database}.${wanted.table} is gone, has no period, or may not be read.`);
  }
}

async function openTable(query) {
  byId('table').selectedIndex = positionOf(query);
  await workspace.open(query);
}

async function readTables() {
  tables = await ask('tables', {});
  fill(byId('table'), tables.map(({database, table}) => make('option', {}, `${database}.${table}`)));
}

async function refresh() {
  await workspace.refresh();
  if (!workspace.query) return;
  await readTables().catch(error => fill(byId('error'), messageOf(error)));
  if (!workspace.query) return;
  const at = positionOf(workspace.query);
  if (at < 0) await showTables();
  else byId('table').selectedIndex = at;
}

async function listTables() {
  await readTables();
  await showTables();
}

async function showTables() {
  showOnly(tables.length ? 'workspace' : 'empty');
  if (tables.length) await openRemembered();
}

async function signIn(user, password) {
  useAccount({user, password});
  fill(byId('user'), user);
  await listTables();
  byId('password').value = '';
}

function signOut(error) {
  useAccount(null);
  workspace.open(null);
  tables = [];
  fill(byId('table'));
  showOnly('sign-in');
  fill(byId('sign-in-error'), error && messageOf(error));
  byId('unencrypted').hidden = window.isSecureContext;
  byId('password').value = '';
  byId(error && byId('name').value ? 'password' : 'name').focus();
}

const onAxis = move => () => workspace.chart.axis.clock && move(workspace.chart.axis);
const commands = {
  'zoom-in': onAxis(axis => axis.zoom(ZOOM)), 'zoom-out': onAxis(axis => axis.zoom(1 / ZOOM)),
  'pan-earlier': onAxis(axis => axis.pan(-PAN)), 'pan-later': onAxis(axis => axis.pan(PAN)),
  'fit': () => workspace.chart.fit(), refresh,
  'look-again': () => listTables().catch(signOut), 'sign-out': () => signOut(),
  ...Object.fromEntries(['first', 'previous', 'next', 'last'].map(which => [which, () => workspace.turn(which)])),
};
const shortcuts = new Map(Object.entries({
  '+': commands['zoom-in'], '=': commands['zoom-in'], '-': commands['zoom-out'], '0': commands.fit,
  'shift+arrowleft': commands['pan-earlier'], 'shift+arrowright': commands['pan-later'],
  'n': commands.next, 'p': commands.previous, 'r': commands.refresh, '/': () => workspace.filter.focus(), 'escape': () => workspace.close(),
}));

for (const [id, command] of Object.entries(commands)) byId(id).onclick = command;
byId('table').onchange = () => openTable(queryOf(byId('table').selectedIndex));
byId('sign-in').onsubmit = event => {
  event.preventDefault();
  signIn(byId('name').value, byId('password').value).catch(signOut);
};
window.onhashchange = () => tables.length && openRemembered();
document.onkeydown = event => {
  const key = event.key?.toLowerCase(), shortcut = shortcuts.get(event.shiftKey && key.startsWith('arrow') ? `shift+${key}` : key);
  if (!shortcut || byId('workspace').hidden || event.ctrlKey || event.altKey || event.metaKey || event.target.matches('input, select')) return;
  event.preventDefault();
  shortcut();
};

// A new server's root has no password, so try that account before showing the sign-in form.
signIn('root', '').catch(error => signOut(error.number === ACCESS_DENIED ? null : error));
