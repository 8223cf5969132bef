// Sending a form's fields to the API.

export const csrf = document.querySelector("meta[name=csrf]")?.content;

// `a.b` becomes {a: {b}} and `ids[]` a list.
export function fields(data) {
  const tree = {};
  for (const [name, value] of data) {
    const steps = name.split(".");
    const last = steps.pop();
    const branch = steps.reduce((node, step) => (node[step] ??= {}), tree);
    if (last.endsWith("[]")) (branch[last.slice(0, -2)] ??= []).push(value);
    else branch[last] = value;
  }
  return tree;
}

// The body is a form's files, or else is sent as JSON.
export function send(method, url, body) {
  const headers = { "X-CSRF-Token": csrf };
  if (body instanceof FormData) return fetch(url, { method, headers, body });
  headers["Content-Type"] = "application/json";
  return fetch(url, { method, headers, body: JSON.stringify(body) });
}

// Beside files, a form's other fields go in the address.
export function sendForm(form, api, data) {
  const [method, url] = api.split(" ");
  if (form.enctype !== "multipart/form-data") return send(method, url, fields(data));
  const query = new URLSearchParams([...data].filter(([name]) => name !== "files"));
  for (const name of query.keys()) data.delete(name);
  return send(method, [url, String(query)].filter(Boolean).join("?"), data);
}

// A refusal from a proxy has no JSON.
export async function answerOf(response) {
  return (await response.json().catch(() => null)) ?? {};
}
