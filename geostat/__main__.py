from geostat.template.cli import main

raise SystemExit(main())
