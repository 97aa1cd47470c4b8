// The token. It lasts as long as the tab.

const KEY = "tripcoil token";

export const token = () => sessionStorage.getItem(KEY);

/** What could not stand in a header is no token, and signs out. */
export function keepToken(given) {
  if (/^[ -~]+$/.test(given)) sessionStorage.setItem(KEY, given);
  else sessionStorage.removeItem(KEY);
}

export function takeTokenFromAddress() {
  if (!location.hash.startsWith("#token=")) return;
  keepToken(new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token"));
  history.replaceState(null, "", location.pathname);
}
