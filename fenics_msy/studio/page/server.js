// Requests to the studio's server.

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export const address = (route, query = {}) => `api/${route}?${new URLSearchParams(query)}`;

// An answer with the status 200 may still hold an `error`, with more to show beside it.
export async function ask(method, route, query, body) {
  const isJson = body !== undefined && !(body instanceof Blob);
  let response;
  try {
    response = await fetch(address(route, query), {
      method,
      headers: isJson ? { "Content-Type": "application/json" } : {},
      body: isJson ? JSON.stringify(body) : body,
    });
  } catch {
    throw new Refusal("The studio has ended. Its jobs go on. Start `msy studio` again, and open the address that it prints.", 0);
  }
  const text = await response.text();
  if (response.ok) return JSON.parse(text);
  const isOurs = response.headers.get("Content-Type") === "application/json";
  throw new Refusal((isOurs && JSON.parse(text).error?.message) || text, response.status);
}
