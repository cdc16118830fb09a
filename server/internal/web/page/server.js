// The account is kept only in this variable, and is sent with each request.
let account = null;

export function useAccount(next) {
  account = next;
}

/** Returns the reply of a route. An error has the SQL error's number, if it is one. */
export async function ask(route, question, signal) {
  let response;
  try {
    response = await fetch(`internal/${route}`, {
      method: 'POST', signal, headers: {'Content-Type': 'application/json'}, body: JSON.stringify({account, question}),
    });
  } catch (error) {
    throw signal?.aborted ? error : new Error('The server cannot be reached.');
  }
  const reply = response.headers.get('Content-Type') === 'application/json' ? await response.json() : {message: await response.text()};
  if (!response.ok) throw Object.assign(new Error(reply.message), {number: reply.number});
  return reply;
}

/** Runs one task at a time: to start one abandons the one before. */
export class Latest {
  #controller = new AbortController();

  start() {
    this.#controller.abort();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }
}
