// Which parts of each group's record have been reviewed.

import { health, healthOf, inputsOf, record } from "./session.js";
import { MINUTE } from "./time.js";

/** The end of a group's own values. What a late station has yet to send cannot count as reviewed. @param {Group} group */
export function endOf(group) {
  const ends = inputsOf(group.channels).map((id) => (healthOf.get(id)?.last ?? -Infinity) + MINUTE);
  return Math.max(record().from, ...ends);
}

/** The end of its newest review. @param {Group} group */
export function reviewedUntil(group) {
  const ends = health.reviews.filter((review) => review.group === group.id).map(({ to }) => to);
  return ends.length ? Math.max(...ends) : undefined;
}

/** Whether its newest values are reviewed. Older ones may not be. @param {Group} group */
export function isReviewed(group) {
  return (reviewedUntil(group) ?? record().from) >= endOf(group);
}

/** The parts of `span` that no review covers, in order. @param {Group} group @param {Span} span @returns {Span[]} */
export function unreviewed(group, span = record()) {
  const reviews = health.reviews
    .filter((review) => review.group === group.id)
    .sort((a, b) => a.from - b.from);
  const end = Math.min(span.to, endOf(group));
  let from = Math.max(span.from, record().from);
  const parts = [];
  for (const review of [...reviews, { from: end, to: end }]) {
    if (from < Math.min(review.from, end)) parts.push({ from, to: Math.min(review.from, end) });
    from = Math.max(from, review.to);
  }
  return parts;
}

/** The seconds before `time` that no review covers. @param {Group} group @param {number} time */
export function backlog(group, time) {
  return unreviewed(group, { from: -Infinity, to: time }).reduce((sum, { from, to }) => sum + to - from, 0);
}
