<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="image/x-nrq">
    <comment>NRQ image</comment>
    <magic>
      <match type="string" offset="0" value="\x89NRQ"/>
    </magic>
    <glob pattern="*.nrq"/>
  </mime-type>
  <mime-type type="application/x-nrq-codebook">
    <comment>NRQ codebook</comment>
    <magic>
      <match type="string" offset="0" value="\x89NRC"/>
    </magic>
    <glob pattern="*.nrqc"/>
  </mime-type>
</mime-info>
