from geostat.cli import main

raise SystemExit(main())
