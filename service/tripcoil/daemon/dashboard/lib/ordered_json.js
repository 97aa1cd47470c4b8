// JSON with its objects as Maps. A plain object would move an element named 46 to the front, and
// elements run in their order.

const STRING = /("(?:[^"\\]|\\.)*")(\s*:)?/g;

export function parse(text) {
  const marked = text.replace(STRING, (all, _, colon) => (colon ? `"$${all.slice(1)}` : all));
  return JSON.parse(marked, (_, value) =>
    value?.constructor === Object
      ? new Map(Object.entries(value).map(([key, each]) => [key.slice(1), each]))
      : value,
  );
}

export function stringify(value) {
  if (value?.constructor === Object) return stringify(new Map(Object.entries(value)));
  if (!(value instanceof Map)) return JSON.stringify(value);
  const members = [...value].map(([key, each]) => `${JSON.stringify(key)}:${stringify(each)}`);
  return `{${members.join(",")}}`;
}
