// A message as the JSON body of a Slack incoming webhook.
import { fitLines, type Message } from './message';

const MAX_HEADER_LENGTH = 150;

/** Slack parses nothing in `plain_text`, so the case's text goes nowhere else. */
export function slackBody(
  { subject, linkLabel, deadline, sections }: Message,
  link: string,
): string {
  const blocks = [
    { type: 'header', text: plainText([subject], MAX_HEADER_LENGTH) },
    { type: 'section', text: markup(`<${escape(link).replaceAll('|', '%7C')}|${linkLabel}>`) },
    { type: 'context', elements: [plainText([deadline], 1000)] },
    ...sections.flatMap(({ heading, lines, maxLength }) => [
      { type: 'context', elements: [markup(`*${heading}*`)] },
      { type: 'section', text: plainText(lines, maxLength) },
    ]),
  ];
  // Slack turns addresses in the fallback text into links, so it has none of the case's text.
  const text = `${subject.split(':', 1)[0]}. ${escape(deadline)}`;
  return JSON.stringify({ text, mrkdwn: false, unfurl_links: false, unfurl_media: false, blocks });
}

function plainText(lines: string[], maxLength: number): object {
  const fitted = fitLines(lines.map(escape), maxLength);
  const text = fitted.map((line) => line.replace(/&[a-z]*…$/, '…')).join('\n');
  return { type: 'plain_text', text, emoji: false };
}

function markup(text: string): object {
  return { type: 'mrkdwn', text, verbatim: true };
}

/** Slack decodes only these three entities. */
function escape(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
