// A/105 gives two-way bytes no framing, so the quiz sends one JSON value a line.

const maxLine = 4096;

/**
 * Returns a line of ASCII, which means the same however a receiver turns text into bytes.
 * @param {unknown} message
 */
export function toLine(message) {
  return `${JSON.stringify(message).replace(/[^ -~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`)}\n`;
}

/**
 * Returns a function that takes one peer's bytes as they come, and calls take with each message.
 * @param {(message: any) => void} take
 */
export function lineReader(take) {
  let rest = '';
  return (/** @type {string} */ bytes) => {
    const lines = (rest + bytes).split('\n');
    rest = (lines.pop() ?? '').slice(0, maxLine);
    for (const line of lines) {
      try {
        take(JSON.parse(line));
      } catch (error) {
        console.warn('a message was skipped:', error);
      }
    }
  };
}
