"""What each box, item, property and track of a HEIF file is for, and the account of those that are left out."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from nrq.errors import PictureError
from nrq.imaging import ledger
from nrq.imaging.files import boxes, heif_items, heif_metadata, heif_tracks
from nrq.imaging.files.heif_items import Item
from nrq.imaging.files.heif_tracks import Track
from nrq.imaging.picture import Metadata

PICTURE_KINDS = {b"av01", b"hvc1", b"lhv1", b"avc1", b"vvc1", b"jpeg", b"j2k1", b"unci", b"grid", b"iden", b"iovl"}
TONE_MAP = b"tmap"
ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1", b"urn:mpeg:avc:2015:auxid:1")
DEPTH = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:depth", b"urn:mpeg:hevc:2015:auxid:2")
APPLE_GAIN = b"urn:com:apple:photo:2020:aux:hdrgainmap"
PADDING = ("free", "skip")
KNOWN_BOXES = {  # by the path of the box that they are in
    b"": ("ftyp", "meta", "moov", "mdat", "etyp"),
    b"meta": ("hdlr", "dinf", "pitm", "iloc", "iinf", "iref", "iprp", "idat", "grpl"),
    b"meta/iprp": ("ipco", "ipma"),
    b"meta/grpl": ("altr",),
    b"moov": ("mvhd", "iods", "trak"),
    b"moov/trak": ("tkhd", "tref", "edts", "mdia", "meta"),
    b"moov/trak/mdia": ("mdhd", "hdlr", "minf"),
}
READ_ONCE = ("meta", "moov")
KEPT_PROPERTIES = ("colr", "clli", "mdcv", "pasp", "irot", "imir", "clap")
CODING_PROPERTIES = ("ispe", "pixi", "av1C", "hvcC", "auxC", "auxi", "a1op", "a1lx", "lsel", "rloc", "ccst", "btrt")
TURNS = (b"irot", b"imir")
EXTRACT = "extract them first, with FFmpeg or libheif's heif-dec"


def role_of(item: Item) -> bytes:
    """The URN of an auxiliary picture or track."""
    return (item.get(b"auxC") or item.get(b"auxi"))[4:].partition(b"\0")[0]


def parts_of(*pictures: Item) -> list[Item]:
    """The pictures and all that it takes to decode them: tiles and alpha."""
    parts, seen = list(pictures), set(pictures)
    for item in parts:
        for part in (*item.inputs, *(each for each in item.referred_by(b"auxl") if role_of(each) in ALPHA)):
            if part not in seen:
                seen.add(part)
                parts.append(part)
    return parts


def alone(picture: Item, brand: bytes) -> bytes:
    """A file of one picture, unturned, as the libraries decode only those that a viewer would show."""
    parts = parts_of(picture)
    copies = {part: replace(part) for part in parts}
    for part in {picture, *picture.referred_by(b"auxl")} & copies.keys():
        copies[part].properties = [each for each in part.properties if each.name not in TURNS]
    for copy in copies.values():
        copy.references = {
            name: [copies[each] for each in targets if each in copies] for name, targets in copy.references.items()
        }
    copies[picture].hidden = False
    copies[picture].properties = [each for each in copies[picture].properties if each.name != b"auxC"]
    return heif_items.assemble(brand + bytes(4) + b"mif1" + brand, list(copies.values()))


class Contents:
    """A reader takes what it keeps, and `notes` tells the rest."""

    def __init__(self, file: bytes, format: str) -> None:
        self.data, self.format = memoryview(file), format
        self.items = heif_items.items_of(file)
        self.stills = [item for item in self.items if self._is_still(item)]
        self.tracks = heif_tracks.tracks_of(self.data)
        self._taken: set[Item | Track] = set()
        self._pictures: list[Item] = []
        self._notes: list[str] = []

    def _is_still(self, item: Item) -> bool:
        if item.kind not in PICTURE_KINDS or item is self.items[0]:
            return item.kind in PICTURE_KINDS
        is_input = any(user.kind != TONE_MAP or user.inputs[0] is not item for user in item.referred_by(b"dimg"))
        return not (item.hidden or is_input or item.references.keys() & {b"thmb", b"auxl"})

    def unsupported(self, what: str) -> PictureError:
        return PictureError(f"is an unsupported kind of {self.format}, with {what}: {EXTRACT}")

    def take(self, *items: Item) -> None:
        self._taken.update(parts_of(*items))
        self._pictures += items

    def take_stills(self) -> Metadata:
        """The metadata of the first, which stands for all."""
        if not self.stills:
            raise ValueError("it has no picture")
        self.take(*self.stills)
        metadata = self.take_metadata(self.stills[0])
        for page in self.stills[1:]:
            if heif_metadata.metadata_of(page, ()).png_colour != metadata.png_colour:
                self._notes.append("left out the later pages' own colour space (cICP), light levels or pixels' shape")
                break
        return metadata

    def take_metadata(self, picture: Item, descriptions: list[Item] | None = None) -> Metadata:
        """Takes the copies of its EXIF and XMP too."""
        metadata = heif_metadata.metadata_of(picture, descriptions)
        kept = {metadata.exif, metadata.xmp} - {None}
        self._taken.update(
            item for item in self.items if {heif_metadata.exif_in(item), heif_metadata.xmp_in(item)} & kept
        )
        return metadata

    def sequence(self, codings: tuple[bytes, ...]) -> Track | None:
        """The track of frames, unless they are the stills over again. A video in other codings is no such track."""
        found = [
            track
            for track in self.tracks
            if (track.handler == b"pict" or track.description.kind in codings)
            and not track.references & {b"auxl", b"thmb"}
        ]
        offsets = {still.offset for still in self.stills}
        if len(found) > 1:
            raise self.unsupported(f"{len(found)} tracks of frames")
        if found and boxes.first(self.data, b"moov/mvex"):
            raise self.unsupported("frames in fragments")
        self._taken.update(found)
        if not found or (found[0].count <= len(self.stills) and all(s.start in offsets for s in found[0].spans())):
            return None
        return found[0]

    def alpha_tracks(self) -> list[Track]:
        return [
            each for each in self.tracks if b"auxl" in each.references and role_of(each.description) in (*ALPHA, b"")
        ]

    def take_sequence(self, track: Track) -> Metadata:
        """The stills must be among its frames, but for one that stands in for them all."""
        starts = {span.start for span in track.spans()}
        others = [still for still in self.stills if still.offset not in starts]
        if len(others) > 1 or (others and not self._could_stand_in(others[0], track)):
            raise self.unsupported(f"{track.count} frames and still pictures beside them")
        self._notes += ["left out the still picture that stands in for the frames" for _ in others]
        self._taken.update([*parts_of(*self.stills), *self.alpha_tracks()[:1]])
        own = heif_items.parse(boxes.first(track.content, b"meta"), self.data)
        self.items = [*self.items, *own]
        description = track.description
        cover = self.stills[0] if self.stills else description
        names = {each.name for each in description.properties}
        description.properties += [each for each in cover.properties if each.name not in names]
        self._pictures.append(description)
        return self.take_metadata(description, [*own, *cover.referred_by(b"cdsc")])

    @staticmethod
    def _could_stand_in(still: Item, track: Track) -> bool:
        return all(side <= limit for side, limit in zip(still.size, track.description.size, strict=True))

    def notes(self) -> list[str]:
        left = [item for item in self.items if item not in self._taken]
        within = {part for item in left if item.kind != TONE_MAP for part in item.inputs}
        within.update(item.inputs[1] for item in left if item.kind == TONE_MAP and len(item.inputs) > 1)
        named = [self._item_name(item) for item in left if item not in within and not self._goes_with_another(item)]
        named += [_track_name(track) for track in self.tracks if track not in self._taken]
        properties = (name for picture in self._pictures for name in _property_names(picture))
        ends = [0, *(end for name, _, end in boxes.walk(self.data) if end <= len(self.data) or name == b"mdat")]
        return [
            *self._notes,
            *ledger.unaccounted(named, (), f"parts of the {self.format} file"),
            *ledger.unaccounted(properties, KEPT_PROPERTIES + CODING_PROPERTIES, f"{self.format} properties"),
            *ledger.unaccounted(self._unknown_boxes(), (), f"{self.format} boxes"),
            *ledger.trailing(self.data[ends[-1] :]),
        ]

    def _goes_with_another(self, item: Item) -> bool:
        """The metadata or alpha of a picture that is itself left out, and named."""
        owners = item.references.get(b"auxl" if role_of(item) in ALPHA else b"cdsc", [])
        return bool(owners) and all(
            each.kind in PICTURE_KINDS and each not in self._taken and role_of(each) not in ALPHA for each in owners
        )

    def _item_name(self, item: Item) -> str:
        if item.kind == TONE_MAP:
            return "the gain map"
        if b"thmb" in item.references:
            return "the thumbnail"
        if b"auxl" in item.references:
            return _role_name(role_of(item))
        if item.kind == b"Exif" or item.content_type == heif_metadata.XMP_TYPE:
            return f"{'EXIF' if item.kind == b'Exif' else 'XMP'} that is another picture's, a second or unreadable"
        if item.kind in PICTURE_KINDS:
            return "a hidden picture"
        return f"the item {ledger.name_of(item.content_type[-40:] or item.kind)}"

    def _unknown_boxes(self) -> Iterator[str]:
        for path, known in KNOWN_BOXES.items():
            for parent in boxes.find(self.data, path) if path else [self.data]:
                names = [ledger.name_of(name) for name, _, end in boxes.walk(parent) if end <= len(parent)]
                yield from (name for name in names if name not in known + PADDING)
                yield from (f"a second {name}" for name in READ_ONCE if names.count(name) > 1)


def _property_names(picture: Item) -> Iterable[str]:
    """A colour is stated once as a profile and once by number."""
    kinds: Counter[tuple[bytes, bool]] = Counter()
    for name, content in dict.fromkeys(each[:2] for each in picture.properties):
        kind = name, content.startswith(heif_metadata.NUMBERED)
        kinds[kind] += 1
        if name == b"colr" and not content.startswith((heif_metadata.NUMBERED, *heif_metadata.ICC_KINDS)):
            yield ledger.name_of(b"colr " + content[:4])
        else:
            label = ledger.name_of(name)
            yield f"a second {label}" if kinds[kind] > 1 and label in KEPT_PROPERTIES else label


def _role_name(role: bytes) -> str:
    if role in DEPTH or role == APPLE_GAIN:
        return "the depth map" if role in DEPTH else "the gain map"
    return f"the auxiliary picture {ledger.name_of(role.rpartition(b':aux:')[2][-40:])}".strip()


def _track_name(track: Track) -> str:
    if b"auxl" in track.references:
        return f"{_role_name(role_of(track.description))} of each frame"
    if b"thmb" in track.references:
        return "the thumbnail of each frame"
    names = {b"soun": "the sound", b"vide": "the video"}
    return names.get(track.handler, f"the track {ledger.name_of(track.handler)}")
