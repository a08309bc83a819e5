// Requests to the server. Addresses are relative, so each carries the token of the page's own.

const PATIENCE_MS = 15000;

export class Unreachable extends Error {}

async function request(path, options, patient) {
  let response, answer;
  try {
    const signal = patient ? undefined : AbortSignal.timeout(PATIENCE_MS);
    response = await fetch(`api/${path}`, { ...options, signal });
    const isJson = response.headers.get("Content-Type") === "application/json";
    answer = isJson ? await response.json() : null;
  } catch {
    throw new Unreachable("The connection to sleepnet is lost.");
  }
  if (response.status === 403) {
    throw new Unreachable("sleepnet was started again. Open the new address that it printed.");
  }
  if (!response.ok) throw new Error(answer?.error ?? "sleepnet failed; its terminal says why.");
  return answer;
}

export function get(name, query = {}, { patient = false } = {}) {
  return request(`${name}?${new URLSearchParams(query)}`, {}, patient);
}

export function post(name, body = {}, { patient = false, keepalive = false } = {}) {
  const headers = { "Content-Type": "application/json" };
  return request(name, { method: "POST", headers, body: JSON.stringify(body), keepalive }, patient);
}

export function unpack(base64, ArrayType) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ArrayType(bytes.buffer);
}
