// What a notification says, in any channel. All of it may be untrusted text.
import {
  describeProposal,
  describeSeat,
  describeStatement,
  type BallotCase,
  type Statement,
} from '../approvals/ballot-case';
import type { Review } from '../records/review';
import type { FileRef } from '../run/panel/definition';
import { describeChoice, describeFields, describeResult } from '../run/panel/describe';
import type { SeatResult } from '../run/panel/result';
import { wellFormed } from '../scenario/panels/answer';
import { shorten } from '../util/text';

export type Occasion = 'requested' | 'reminded';

export interface Message {
  subject: string;
  linkLabel: string;
  /** Holds none of the case's text. */
  deadline: string;
  sections: Section[];
}

interface Section {
  heading: string;
  /** Not yet cut to `maxLength`, because a channel's escaping makes them longer. */
  lines: string[];
  maxLength: number;
}

const MAX_SUBJECT_LENGTH = 150;
const MAX_INPUTS = 25;
const MAX_PROPOSALS = 25;
const MAX_STATEMENTS = 50;
/** Leaves room in a seat's line for its reason. */
const MAX_SEAT_FIELDS_LENGTH = 80;
/** Slack's limit for one block. */
const LONG_SECTION = 3000;
const SHORT_SECTION = 1000;

const SUBJECT_PREFIXES: Record<Occasion, string> = {
  requested: 'Review needed',
  reminded: 'Reminder, review needed',
};

export function composeReviewMessage(
  review: Review,
  files: Map<string, FileRef>,
  occasion: Occasion,
): Message {
  const { title, question, inputs, panel } = review;
  const outcome = [describeResult(panel), describeFields(panel.fields), panel.reason];
  return {
    subject: shorten(oneLine(`${SUBJECT_PREFIXES[occasion]}: ${title}`), MAX_SUBJECT_LENGTH),
    linkLabel: 'Open the review',
    deadline: describeDeadline(review),
    sections: [
      section('Question', [question], SHORT_SECTION),
      section('Case', inputLines(inputs, files), LONG_SECTION),
      section("The panel's outcome", outcome, SHORT_SECTION),
      section('Seats', panel.seats.map(seatLine), LONG_SECTION),
    ].filter(({ lines }) => lines.length > 0),
  };
}

export function composeBallotMessage(ballot: BallotCase): Message {
  const { title, seat, inputs, proposals, statements } = ballot;
  const withReasons = (text: string, { reasons }: Statement): string =>
    `${text}. ${reasons.join('; ')}`;
  const proposed = proposals.map((each) => withReasons(describeProposal(each), each));
  const said = statements.map((each) => withReasons(describeStatement(each, ballot), each));
  return {
    subject: shorten(oneLine(`Ballot needed: ${title}`), MAX_SUBJECT_LENGTH),
    linkLabel: 'Open the ballot',
    deadline: describeBallotDeadline(ballot),
    sections: [
      section('Your seat', [describeSeat(seat)], SHORT_SECTION),
      section('Case', inputLines(inputs), LONG_SECTION),
      section(
        proposals.length > 1 ? 'Proposals' : 'Proposal',
        firstLines(proposed, MAX_PROPOSALS),
        LONG_SECTION,
      ),
      section('What the agents said', firstLines(said, MAX_STATEMENTS), LONG_SECTION),
    ].filter(({ lines }) => lines.length > 0),
  };
}

function section(heading: string, lines: string[], maxLength: number): Section {
  return { heading, lines: lines.map(oneLine).filter(Boolean), maxLength };
}

/** Without line breaks or direction overrides, a value cannot pass for a part of the message. */
function oneLine(text: string): string {
  return wellFormed(text)
    .replace(/[\s\p{Cc}\u202A-\u202E\u2066-\u2069]+/gu, ' ')
    .trim();
}

function inputLines(inputs: Review['inputs'], files?: Map<string, FileRef>): string[] {
  const lines = Object.entries(inputs).map(([name, value]) => {
    const file = files?.get(name);
    if (file) return `${name}: ${describeFile(file)}`;
    return `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`;
  });
  return firstLines(lines, MAX_INPUTS);
}

function firstLines(lines: string[], count: number): string[] {
  const omitted = lines.length - count;
  return omitted > 0 ? [...lines.slice(0, count), `… and ${omitted} more`] : lines;
}

function seatLine(result: SeatResult): string {
  const fields = shorten(describeFields(result.fields), MAX_SEAT_FIELDS_LENGTH);
  const choice = [describeChoice(result), fields].filter(Boolean).join(', ');
  return `${result.seat}: ${choice}. ${result.reason}`;
}

/** Such as `crack.png (image/png, 12 kB)`. */
export function describeFile({ name = 'a file', mediaType, size }: FileRef): string {
  return `${name} (${mediaType}, ${Math.ceil(size / 1000)} kB)`;
}

export function describeDeadline({ expiresAt, onTimeout }: Review): string {
  const consequence = onTimeout ? `the outcome is ${onTimeout}` : 'the run fails';
  return `If nobody answers by ${formatTime(expiresAt)}, ${consequence}.`;
}

export function describeBallotDeadline({ expiresAt }: BallotCase): string {
  if (!expiresAt) return 'The run is suspended, and takes no ballot until it is resumed.';
  return `If the run is undecided at ${formatTime(expiresAt)}, it fails.`;
}

function formatTime(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 16)} UTC`;
}

/** Cuts the longest lines until all of them, with their line breaks, fit in `maxLength`. */
export function fitLines(lines: string[], maxLength: number): string[] {
  const lengths = lines.map((line) => line.length).sort((a, b) => a - b);
  let left = maxLength - (lines.length - 1);
  for (const [index, length] of lengths.entries()) {
    const share = Math.floor(left / (lengths.length - index));
    if (length > share) return lines.map((line) => shorten(line, share));
    left -= length;
  }
  return lines;
}

/** The link comes first, so that a URL in the case is not mistaken for it. */
export function plainText(
  { subject, linkLabel, deadline, sections }: Message,
  link?: string,
): string {
  const paragraphs = sections.map(({ heading, lines, maxLength }) =>
    [heading, ...fitLines(lines, maxLength)].join('\n  '),
  );
  const opening = link ? [`${linkLabel}. Anyone with this link acts as you:\n${link}`] : [];
  return `${[...opening, subject, deadline, ...paragraphs].join('\n\n')}\n`;
}
