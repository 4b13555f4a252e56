#!/bin/sh
# Writes the samples with ImageMagick 6 and libtiff, so that the decoder is tested against other
# people's encoders. Each is the pattern of internal/testimage, 50 by 38, in some form.
set -eu
cd "$(dirname "$0")"
im() { "${CONVERT:-convert}" -quiet "$@"; }
im -size 50x38 xc: -channel R -fx 'i/w' -channel G -fx 'j/h' -channel B -fx '2*i<w && 2*j<h' +channel -depth 8 -strip -compress none rgb.tif

tiffcp -c lzw:2 -r 7 rgb.tif rgb-lzw-predictor-strips.tif
tiffcp -c zip -t -w 16 -l 16 -B rgb.tif rgb-deflate-tiles-big-endian.tif
tiffcp -c packbits -p separate -r 9 rgb.tif rgb-packbits-planes.tif
tiffcp -c lzw -8 -f lsb2msb rgb.tif rgb-bigtiff-reversed.tif
tiffcp -c jpeg:95 -r 16 rgb.tif rgb-jpeg-ycbcr.tif
tiffcp -c jpeg:r:95 -t -w 32 -l 32 rgb.tif rgb-jpeg-tiles.tif
im rgb.tif -depth 16 -define tiff:endian=msb -compress zip rgb-16.tif
im rgb.tif -colorspace CMYK -compress lzw rgb-cmyk.tif
im rgb.tif +dither -colors 256 -type palette -compress lzw rgb-palette.tif
im rgb.tif -colorspace CMYK -quality 95 rgb-cmyk.jpg
im rgb.tif -interlace JPEG -quality 95 rgb-progressive.jpg
im rgb.tif -strip -interlace PNG PNG48:rgb-16.png

# The red channel alone.
im rgb.tif -channel R -separate +channel -compress rle grey.tif
im grey.tif -depth 16 -compress lzw grey-16.tif
im grey.tif -depth 4 -compress lzw grey-4.tif
tiffcp -c jpeg:95 grey.tif grey-jpeg.tif
im grey.tif -strip grey.png

# The blue channel alone.
im rgb.tif -channel B -separate +channel -depth 1 -compress none bit.tif
tiffcp -c g4 -r 10 bit.tif bit-g4-black-zero.tif
im bit.tif -compress group4 bit-g4.tif
tiffcp -c g4 -t -w 16 -l 16 -f lsb2msb bit-g4.tif bit-g4-tiles.tif
tiffcp -c g3:1d bit-g4.tif bit-g3.tif
tiffcp -c g3:2d bit-g4.tif refused-g3-2d.tif

# Half transparent.
im rgb.tif -alpha set -channel A -evaluate set 50% +channel -compress zip half.tif
im half.tif -define tiff:alpha=associated -depth 16 -compress zip half-premultiplied.tif
im half.tif -strip PNG32:half.png
im grey.tif -alpha set -channel A -evaluate set 50% +channel -compress zip halfgrey.tif

# Stored turned, with the orientation that puts it right.
turn() {
	im rgb.tif $2 +repage -compress zip "rgb-turned-$1.tif"
	tiffset -s 274 "$1" "rgb-turned-$1.tif"
}
turn 2 -flop; turn 3 '-rotate 180'; turn 4 -flip; turn 5 -transpose; turn 6 '-rotate 270'; turn 7 -transverse; turn 8 '-rotate 90'
im rgb.tif -rotate 270 -quality 95 rgb-turned-6.jpg
exiftool -q -overwrite_original -n -Orientation=6 rgb-turned-6.jpg
