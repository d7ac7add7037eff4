const token = new URLSearchParams(location.search).get("token") ?? "";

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
  const { error } = await response.json().catch(() => ({ error: "endfire has failed. Its terminal says why." }));
  throw new Refusal(error);
}

export const call = async (name, body = {}, timeoutMs = undefined) => (await post(name, body, timeoutMs)).json();

export async function download(id, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await post("download", { id, name })).blob());
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}
