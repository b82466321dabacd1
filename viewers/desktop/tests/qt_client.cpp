// qt-client JOB FILE [JOB FILE]...: uses QImageReader and QMovie as a program would, and knows nothing of nrq. A job is
// a list of steps. tests/desktop/hosts.py reads what it prints.
#include <QColorSpace>
#include <QFile>
#include <QGuiApplication>
#include <QImageReader>
#include <QMovie>
#include <cstdio>

namespace {

// Like a socket: it cannot seek, and has only what has arrived.
struct Stream : QIODevice {
    QByteArray arrived;
    bool isSequential() const override { return true; }
    qint64 writeData(const char *, qint64) override { return -1; }
    qint64 readData(char *data, qint64 most) override {
        const qint64 count = qMin<qint64>(most, arrived.size());
        memcpy(data, arrived.constData(), count);
        arrived.remove(0, count);
        return count;
    }
};

void printField(const QByteArray &key, const QByteArray &value) {
    printf("%s=%s&", key.toPercentEncoding().constData(), value.toPercentEncoding().constData());
}

void printImage(const QImage &image) {
    if (image.isNull()) return void(puts("error=null"));
    for (const QString &key : image.textKeys()) printField("text " + key.toUtf8(), image.text(key).toUtf8());
    if (const QColorSpace space = image.colorSpace(); space.isValid())
        printf("primaries=%d&transfer=%d&gamma=%.2f&", int(space.primaries()), int(space.transferFunction()),
               space.gamma());
    const int channels = image.depth() < 32 ? 1 : 4, bytes = image.depth() / 8 / channels;
    printf("format=%d&alpha=%d&dots=%d,%d&", image.format(), image.hasAlphaChannel(), image.dotsPerMeterX(),
           image.dotsPerMeterY());
    printf("shape=%d,%d,%d,%d\n", image.height(), image.width(), channels, bytes);
    for (int y = 0; y < image.height(); y++) fwrite(image.constScanLine(y), channels * bytes, image.width(), stdout);
}

void printFacts(QImageReader &reader) {
    printField("name", reader.format());
    for (const QString &key : reader.textKeys()) printField("text " + key.toUtf8(), reader.text(key).toUtf8());
    const QSize size = reader.size();
    printf("size=%d,%d&format=%d&count=%d&animation=%d&loops=%d&transformation=%d\n", size.width(), size.height(),
           reader.imageFormat(), reader.imageCount(), reader.supportsAnimation(), reader.loopCount(),
           int(reader.transformation()));
}

bool printNext(QImageReader &reader) {
    const QImage image = reader.read();
    if (image.isNull())
        printf("code=%d&", reader.error());
    else
        printf("delay=%d&number=%d&", reader.nextImageDelay(), reader.currentImageNumber());
    printImage(image);
    return !image.isNull();
}

void play(QIODevice *device, int mostFrames) {
    QMovie movie(device);
    movie.setSpeed(1'000'000);
    QObject::connect(&movie, &QMovie::frameChanged, [&] {
        printImage(movie.currentImage().convertToFormat(QImage::Format_RGBA8888));
        mostFrames--;
    });
    movie.start();
    while (mostFrames > 0 && movie.state() == QMovie::Running)
        QCoreApplication::processEvents(QEventLoop::WaitForMoreEvents);
}

void run(const QByteArray &job, const QString &name) {
    QFile file(name);
    if (!file.open(QIODevice::ReadOnly)) qFatal("no such file");
    Stream stream;
    QImageReader reader(name);
    const int usualLimit = QImageReader::allocationLimit();
    for (const QByteArray &text : job.split(' ')) {
        const char *step = text.constData();
        int a, b, c, d;
        if (text == "stream") stream.open(QIODevice::ReadOnly), reader.setDevice(&stream);
        if (sscanf(step, "arrive=%d", &a)) stream.arrived += file.read(a);
        if (sscanf(step, "scale=%d,%d", &a, &b)) reader.setScaledSize({a, b});
        if (sscanf(step, "clip=%d,%d,%d,%d", &a, &b, &c, &d)) reader.setClipRect({a, b, c, d});
        if (sscanf(step, "limit=%d", &a)) QImageReader::setAllocationLimit(a);
        if (sscanf(step, "jump=%d", &a) && !reader.jumpToImage(a)) puts("error=jump");
        if (sscanf(step, "movie=%d", &a)) play(stream.isOpen() ? static_cast<QIODevice *>(&stream) : &file, a);
        if (text == "next" && !reader.jumpToNextImage()) puts("error=jump");
        if (text == "upright") reader.setAutoTransform(true);
        if (text == "facts") printFacts(reader);
        if (text == "read") printNext(reader);
        if (text == "all")
            while (printNext(reader) && reader.canRead()) {
            }
    }
    QImageReader::setAllocationLimit(usualLimit);
}

} // namespace

int main(int count, char **arguments) {
    QGuiApplication application(count, arguments);
    for (int i = 1; i + 1 < count; i += 2) run(arguments[i], QFile::decodeName(arguments[i + 1])), puts("end");
}
