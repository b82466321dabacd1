#include "images.h"

#include <QColorSpace>
#include <QImageIOHandler>
#include <QtEndian>
#include <limits>

namespace {

constexpr double INCHES_PER_METRE = 1 / 0.0254;
constexpr double PNG_FIXED_POINT = 100000;
// Codes of ITU-T H.273, as in PNG's cICP.
enum { PRIMARIES_SRGB = 1, PRIMARIES_P3 = 12, TRANSFER_LINEAR = 8, TRANSFER_SRGB = 13 };

QByteArray bytesOf(nrq_bytes bytes) { return {reinterpret_cast<const char *>(bytes.data), qsizetype(bytes.size)}; }

// Turns rows as they are stored into the image's format, from the right so that it can be done in place.
template <typename Sample> void widen(const nrq_frame_info &frame, QImage *image) {
    constexpr uint32_t FULL = std::numeric_limits<Sample>::max();
    const uint32_t peak = (1u << frame.depth) - 1;
    const int channels = image->depth() / int(8 * sizeof(Sample));
    if (peak == FULL && channels == int(frame.channels) && !frame.has_band) return;
    for (int y = 0; y < image->height(); y++) {
        auto *row = reinterpret_cast<Sample *>(image->scanLine(y));
        for (qsizetype x = image->width() - 1; x >= 0; x--) {
            const Sample *in = row + x * frame.channels;
            const int step = frame.colour == NRQ_GREY ? 0 : 1;
            const uint32_t pixel[] = {in[0], in[step], in[2 * step], frame.alpha ? in[frame.colour] : peak};
            for (int c = 0; c < channels; c++) row[x * channels + c] = Sample((pixel[c] * FULL + peak / 2) / peak);
        }
    }
}

QByteArray pngChunk(const Picture &picture, const char *name) {
    nrq_bytes entries = nrq_decoder_metadata(picture.decoder, NRQ_PNG_COLOUR), key, value;
    while (nrq_next_entry(&entries, &key, &value))
        if (bytesOf(key) == name) return bytesOf(value);
    return {};
}

QColorSpace fromCicp(const QByteArray &cicp) {
    if (cicp.size() != 4) return {};
    const int primaries = cicp[0], transfer = cicp[1];
    if (primaries != PRIMARIES_SRGB && primaries != PRIMARIES_P3) return {};
    if (transfer != TRANSFER_SRGB && transfer != TRANSFER_LINEAR) return {};
    return {primaries == PRIMARIES_P3 ? QColorSpace::Primaries::DciP3D65 : QColorSpace::Primaries::SRgb,
            transfer == TRANSFER_LINEAR ? QColorSpace::TransferFunction::Linear : QColorSpace::TransferFunction::SRgb};
}

QColorSpace fromGamma(const QByteArray &gama, const QByteArray &chrm) {
    auto number = [](const QByteArray &chunk, int index) {
        return qFromBigEndian<quint32>(chunk.constData() + 4 * index) / PNG_FIXED_POINT;
    };
    if (gama.size() != 4 || number(gama, 0) == 0) return {};
    const float gamma = float(1 / number(gama, 0));
    if (chrm.size() != 32) return {QColorSpace::Primaries::SRgb, gamma};
    auto point = [&](int index) { return QPointF(number(chrm, 2 * index), number(chrm, 2 * index + 1)); };
    return {point(0), point(1), point(2), point(3), QColorSpace::TransferFunction::Gamma, gamma};
}

// In PNG's order of precedence.
QColorSpace colourSpaceOf(const Picture &picture, nrq_colour colour) {
    if (QColorSpace space = fromCicp(pngChunk(picture, "cICP")); space.isValid()) return space;
    for (nrq_colour described : {colour, NRQ_RGB})
        if (nrq_bytes profile = picture_profile(&picture, described); profile.size)
            return QColorSpace::fromIccProfile(bytesOf(profile));
    if (!pngChunk(picture, "sRGB").isEmpty()) return QColorSpace::SRgb;
    return fromGamma(pngChunk(picture, "gAMA"), pngChunk(picture, "cHRM"));
}

int dotsPerMetre(double dpi) {
    const double dots = dpi * INCHES_PER_METRE;
    return dots < std::numeric_limits<int>::max() - 1 ? qRound(dots) : 0; // which QImage ignores
}

} // namespace

QImage::Format formatOf(const nrq_frame_info &frame) {
    const bool isDeep = frame.depth > 8 && frame.colour != NRQ_CMYK;
    if (frame.channels == 1) return isDeep ? QImage::Format_Grayscale16 : QImage::Format_Grayscale8;
    if (frame.alpha) return isDeep ? QImage::Format_RGBA64 : QImage::Format_RGBA8888;
    return isDeep ? QImage::Format_RGBX64 : QImage::Format_RGBX8888;
}

nrq_error decodeImage(Picture &picture, int frame, QRect crop, QImage *image) {
    const nrq_frame_info &info = *nrq_decoder_frame(picture.decoder, frame);
    if (!QImageIOHandler::allocateImage(crop.size(), formatOf(info), image)) return NRQ_ERROR_TOO_MANY_PIXELS;
    nrq_request request{};
    request.frame = frame;
    request.x = crop.x(), request.y = crop.y(), request.width = crop.width(), request.height = crop.height();
    request.format = image->depth() == 32 ? NRQ_RGBA8 : NRQ_AS_STORED;
    request.pixels = image->bits(), request.size = image->sizeInBytes(), request.stride = image->bytesPerLine();
    if (nrq_error error = picture_decode(&picture, &request)) return error;
    if (request.format == NRQ_AS_STORED) info.depth > 8 ? widen<uint16_t>(info, image) : widen<uint8_t>(info, image);
    return NRQ_OK;
}

void describeImage(const Picture &picture, int frame, QImage *image) {
    const nrq_colour colour = nrq_decoder_frame(picture.decoder, frame)->colour;
    if (colour != NRQ_CMYK) image->setColorSpace(colourSpaceOf(picture, colour));
    const double *dpi = nrq_decoder_info(picture.decoder)->dpi;
    image->setDotsPerMeterX(dotsPerMetre(dpi[0]));
    image->setDotsPerMeterY(dotsPerMetre(dpi[1]));
    for (const auto &[key, value] : textsOf(picture)) image->setText(key, value);
}

QList<std::pair<QString, QString>> textsOf(const Picture &picture) {
    QList<std::pair<QString, QString>> texts;
    nrq_bytes entries = nrq_decoder_metadata(picture.decoder, NRQ_TEXT), key, value;
    while (nrq_next_entry(&entries, &key, &value))
        texts.emplaceBack(QString::fromUtf8(bytesOf(key)), QString::fromUtf8(bytesOf(value)));
    return texts;
}
