import { mediaTypeOf } from '../../lib/run/panel/files';

test.each([
  ['\x89PNG\r\n\x1a\n\0\0\0\rIHDR', 'image/png'],
  ['\xff\xd8\xff\xe0\0\x10JFIF', 'image/jpeg'],
  ['\xff\xd8\xff\xe1\x12\x34Exif', 'image/jpeg'],
  ['GIF87a', 'image/gif'],
  ['GIF89a', 'image/gif'],
  ['RIFF\n\r\0\0WEBPVP8L', 'image/webp'],
  ['%PDF-1.7\n', 'application/pdf'],
  ['\xef\xbb\xbf\r\n%PDF-2.0\n', 'application/pdf'],
  ['RIFF\0\0\0\0WAVEfmt ', undefined],
  ['<svg xmlns="http://www.w3.org/2000/svg"/>', undefined],
  ['<html>%PDF-1.7', undefined],
  ['\x89PNG', undefined],
  ['', undefined],
])('content that begins with %j is %s', (start, mediaType) => {
  expect(mediaTypeOf(Buffer.from(start, 'latin1'))).toBe(mediaType);
});
