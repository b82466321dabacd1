// The Qt 6 image plugin.
#include <QBuffer>
#include <QImageIOPlugin>
#include <QImageReader>
#include <QLoggingCategory>
#include <QVariant>
#include <climits>
#include <utility>

#include "images.h"

namespace {

// QImageReader has one message for all failures, so the cause goes to the log.
Q_LOGGING_CATEGORY(logCategory, "nrq")

constexpr qint64 CHUNK_BYTES = 1 << 16;

bool startsWithMagic(QIODevice *device) { return device && device->peek(sizeof PICTURE_MAGIC - 1) == PICTURE_MAGIC; }

// Programs step through frames by read() alone, or with jumpToNextImage() in between. Both give every frame.
class Handler : public QImageIOHandler {
  public:
    ~Handler() override { picture_close(&picture); }

    bool canRead() const override {
        if (picture.decoder) return !hasFailed && nextFrame() < imageCount();
        if (!file.startsWith(PICTURE_MAGIC) && !startsWithMagic(device())) return false;
        setFormat("nrq");
        return true;
    }

    bool read(QImage *image) override {
        // QImageReader sets these before each read, but never unsets them.
        const QRect clip = std::exchange(clipRect, {});
        const QSize size = std::exchange(scaledSize, {});
        if (!open() || nextFrame() >= imageCount()) return false;
        current = nextFrame(), isCurrentRead = true;
        QImage result = isJpeg() ? readJpeg(clip, size) : readFrame(clip, size);
        hasFailed = result.isNull();
        if (!hasFailed) *image = std::move(result);
        return !hasFailed;
    }

    bool supportsOption(ImageOption option) const override {
        return option == Size || option == ImageFormat || option == Description || option == ImageTransformation ||
               option == Animation || option == ClipRect || option == ScaledSize;
    }

    void setOption(ImageOption option, const QVariant &value) override {
        if (option == ClipRect) clipRect = value.toRect();
        if (option == ScaledSize) scaledSize = value.toSize();
    }

    QVariant option(ImageOption option) const override {
        if (option == ClipRect) return clipRect;
        if (option == ScaledSize) return scaledSize;
        if (!supportsOption(option) || !open()) return {};
        if (option == Animation) return isAnimation;
        if (isJpeg()) return openJpeg() ? jpegOptions.value(option) : QVariant();
        const int frame = qMin(nextFrame(), imageCount() - 1);
        if (option == Size) return rectOf(picture, frame).size();
        if (option == ImageFormat) return formatOf(*nrq_decoder_frame(picture.decoder, frame));
        if (option == Description) return descriptionOf(textsOf(picture));
        return int(TransformationNone);
    }

    int imageCount() const override { return !open() ? 0 : isJpeg() ? 1 : int(info().frames); }
    int currentImageNumber() const override { return current; }
    int nextImageDelay() const override { return open() && isAnimation ? picture_milliseconds(&picture, current) : 0; }

    // Qt counts the plays after the first.
    int loopCount() const override { return open() && isAnimation ? int(qMin<quint64>(info().plays, INT_MAX)) - 1 : 0; }

    bool jumpToNextImage() override { return jumpToImage(current + 1); }

    bool jumpToImage(int frame) override {
        if (frame < 0 || frame >= imageCount()) return false;
        current = frame, isCurrentRead = hasFailed = false;
        return true;
    }

  private:
    // Qt's queries are const, and yet the first of them must read the file.
    mutable QByteArray file, jpeg;
    mutable Picture picture{};
    mutable bool isAnimation = false;
    mutable QMap<ImageOption, QVariant> jpegOptions;

    int current = 0;
    bool isCurrentRead = false, hasFailed = false;
    QRect clipRect;
    QSize scaledSize;

    const nrq_info &info() const { return *nrq_decoder_info(picture.decoder); }
    bool isJpeg() const { return info().is_jpeg; }
    int nextFrame() const { return current + isCurrentRead; }

    static QRect rectOf(const Picture &picture, int frame) {
        const auto [width, height] = picture_size(&picture, frame);
        return {0, 0, width, height};
    }

    static QString descriptionOf(const QList<std::pair<QString, QString>> &texts) {
        QStringList entries;
        for (const auto &[key, value] : texts) entries << key.simplified() + ": " + value.simplified();
        return entries.join("\n\n");
    }

    bool succeeded(nrq_error error) const {
        if (error) qCWarning(logCategory, "%s", picture_explain(&picture, error));
        return !error;
    }

    // It never waits. If a socket has not delivered the whole file yet, a later call goes on from here.
    bool open() const {
        if (picture.decoder) return true;
        if (!canRead()) return false;
        const qsizetype before = file.size();
        for (QByteArray chunk; file.size() < MAX_FILE_BYTES && !(chunk = device()->read(CHUNK_BYTES)).isEmpty();)
            file += chunk;
        if (file.size() == before) return false;
        if (!succeeded(
                picture_open(&picture, {reinterpret_cast<const uint8_t *>(file.constData()), size_t(file.size())})))
            return false;
        isAnimation = picture_is_animation(&picture);
        return true;
    }

    bool openJpeg() const {
        if (picture.jpeg) return !jpeg.isEmpty();
        nrq_bytes restored;
        if (!succeeded(picture_restore_jpeg(&picture, &restored))) return false;
        QByteArray bytes = QByteArray::fromRawData(reinterpret_cast<const char *>(restored.data), restored.size);
        QBuffer buffer(&bytes);
        QImageReader reader(&buffer, "jpeg");
        const QSize size = reader.size();
        if (!size.isValid()) return false;
        if (!succeeded(picture_admits_jpeg(&picture, {size.width(), size.height()}) ? NRQ_OK : NRQ_ERROR_DAMAGED))
            return false;
        QList<std::pair<QString, QString>> texts;
        for (const QString &key : reader.textKeys()) texts.emplaceBack(key, reader.text(key));
        jpegOptions = {{Size, size},
                       {ImageFormat, reader.imageFormat()},
                       {Description, descriptionOf(texts)},
                       {ImageTransformation, int(reader.transformation())}};
        jpeg = bytes;
        return true;
    }

    // Not turned upright: the caller's QImageReader does that if it is asked to, as for the original.
    QImage readJpeg(QRect clip, QSize size) {
        if (!openJpeg()) return {};
        QBuffer buffer(&jpeg);
        QImageReader reader(&buffer, "jpeg");
        reader.setAutoTransform(false);
        reader.setClipRect(clip);
        reader.setScaledSize(size);
        return reader.read();
    }

    QImage readPreview(QSize size) {
        Picture preview;
        if (!picture_open_stand_in(&preview, &picture, {size.width(), size.height()})) return {};
        QImage image;
        if (decodeImage(preview, 0, rectOf(preview, 0), &image)) image = {};
        picture_close(&preview);
        return image;
    }

    QImage readFrame(QRect clip, QSize size) {
        const QRect whole = rectOf(picture, current), wanted = clip.isNull() ? whole : clip, crop = wanted & whole;
        QImage image = current == 0 && wanted == whole && !size.isEmpty() ? readPreview(size) : QImage();
        if (image.isNull()) {
            if (!succeeded(crop.isEmpty() ? NRQ_ERROR_ARGUMENT : decodeImage(picture, current, crop, &image)))
                return {};
            if (crop != wanted) image = image.copy(wanted.translated(-crop.topLeft()));
        }
        if (size.isValid()) image = image.scaled(size, Qt::IgnoreAspectRatio, Qt::SmoothTransformation);
        describeImage(picture, current, &image);
        return image;
    }
};

} // namespace

class NrqPlugin : public QImageIOPlugin {
    Q_OBJECT
    Q_PLUGIN_METADATA(IID QImageIOHandlerFactoryInterface_iid FILE "plugin.json")

  public:
    Capabilities capabilities(QIODevice *device, const QByteArray &format) const override {
        const bool isOurs =
            format.isEmpty() ? device && device->isReadable() && startsWithMagic(device) : format == "nrq";
        return isOurs ? CanRead : Capabilities();
    }

    QImageIOHandler *create(QIODevice *device, const QByteArray &format) const override {
        auto *handler = new Handler;
        handler->setDevice(device);
        handler->setFormat(format);
        return handler;
    }
};

#include "plugin.moc"
