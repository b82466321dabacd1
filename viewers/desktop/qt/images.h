// Picture -> QImage.
#pragma once

#include <QImage>
#include <QList>

#include "common/picture.h"

// The smallest that keeps the frame's depth and alpha. CMYK is converted plainly, to 8 bits.
QImage::Format formatOf(const nrq_frame_info &frame);

// `crop` lies within the frame. An image past QImageReader's allocation limit is NRQ_ERROR_TOO_MANY_PIXELS.
nrq_error decodeImage(Picture &picture, int frame, QRect crop, QImage *image);

// Sets the colour space, resolution and texts.
void describeImage(const Picture &picture, int frame, QImage *image);

QList<std::pair<QString, QString>> textsOf(const Picture &picture);
