const token = new URLSearchParams(location.search).get("token") ?? "";

export const tab = crypto.randomUUID();

/** The server's own answer, as opposed to a failure to reach it. */
export class Refusal extends Error {}

async function post(name, body, timeoutMs) {
  let response;
  try {
    response = await fetch(`/api/${name}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-Token": token },
      body: JSON.stringify(body),
      signal: timeoutMs && AbortSignal.timeout(timeoutMs),
    });
  } catch {
    throw new Error("There is no contact with endfire. Is it still running?");
  }
  if (response.ok) return response;
  throw new Refusal(response.status < 500 ? await response.text() : "endfire has failed. Its terminal says why.");
}

export const call = async (name, body = {}, timeoutMs = undefined) => (await post(name, body, timeoutMs)).json();

export async function download(id, name, prefix) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await post("download", { id, name })).blob());
  link.download = `${prefix}-${name}`;
  link.click();
  URL.revokeObjectURL(link.href);
}
