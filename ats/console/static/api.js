// The token leaves the address at once, so that it is in no bookmark or screenshot.
const given = new URLSearchParams(location.search).get("token");
if (given) {
  history.replaceState(null, "", `/${location.hash}`);
  localStorage.setItem("token", given);
}

const PATIENCE_MS = 8000;
const NO_ANSWER = "No connection to the bench.";

// An error has the `status` of the response, if one came.
async function request(path, options) {
  const headers = { Authorization: `Bearer ${localStorage.getItem("token")}` };
  const signal = AbortSignal.timeout(PATIENCE_MS);
  let response, text;
  try {
    response = await fetch(`/api/${path}`, { ...options, headers, signal });
    text = await response.text();
  } catch {
    throw new Error(NO_ANSWER);
  }
  if (!response.ok) throw Object.assign(new Error(text), { status: response.status });
  return JSON.parse(text);
}

export const get = (name, fields = {}) => request(`${name}?${new URLSearchParams(fields)}`);

// Under the page's own policy some browsers would send `Origin: null`.
export const post = (name, fields) =>
  request(name, { method: "POST", body: JSON.stringify(fields), referrerPolicy: "same-origin" });
